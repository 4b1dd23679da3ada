import { requireVersion } from "../../internal/host/runtime.ts";
import { abortable } from "../../internal/promises.ts";
import { actionOf, type Attempt, dialFirst, isOrdinary, KEEP_ALIVE_DELAY, secured, tlsOf } from "../_dialling.ts";
import { osError } from "../errors.ts";
import { checkConnect } from "../options.ts";
import type { ClientTls } from "../tls/options.ts";
import type { ConnectOptions, Socket } from "../types.ts";
import { checkRuntime, FULL_TLS } from "../versions.ts";
import { bun } from "./_api.ts";
import { BunSocket } from "./_socket.ts";
import { allowsHalfOpen, nativeClientTls } from "./_tls.ts";

/** `Transport.connect` by `Bun.connect`. */
export async function connect(options: ConnectOptions): Promise<Socket> {
  checkRuntime("bun");
  const target = checkConnect(options);
  const tls = tlsOf(target);
  if (isOrdinary(target)) return await dial(target, tls);
  if (target.localAddress !== undefined) requireVersion("use localAddress", FULL_TLS);
  return await secured(await dialFirst(target, dial), tls, target.signal);
}

function dial(attempt: Attempt, tls?: ClientTls): Promise<BunSocket> {
  const { address, ip, localAddress, signal } = attempt;
  let socket: BunSocket | undefined;
  const connected = new Promise<BunSocket>((resolve, reject) => {
    bun().connect({
      ...("path" in address ? { unix: address.path } : { ...address, hostname: ip ?? address.hostname, localAddress }),
      tls: tls && nativeClientTls(tls),
      allowHalfOpen: allowsHalfOpen(tls !== undefined),
      socket: BunSocket.handlers((native) => {
        const opened = socket = new BunSocket(native, { dialled: address, secure: tls !== undefined });
        // Bun gives no hold on an attempt, so one that was aborted is closed when it gets through.
        if (signal?.aborted) return opened.close();
        if ("port" in address) native.setKeepAlive(true, KEEP_ALIVE_DELAY);
        resolve(tls === undefined ? opened : opened.connected(tls).then(() => opened));
      }),
    }).catch(reject);
  }).catch((error) => {
    throw osError(actionOf(attempt), error);
  });
  return abortable(connected, signal, () => socket?.close());
}
