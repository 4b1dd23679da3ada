import { abortable } from "../../internal/promises.ts";
import { checkClientTls } from "../_tls_options.ts";
import { osError, showAddress } from "../errors.ts";
import { checkConnect, checkRuntime } from "../options.ts";
import type { ConnectOptions, Socket } from "../types.ts";
import { bun } from "./_api.ts";
import { BunSocket, nativeClientTls } from "./_socket.ts";

/** `Transport.connect` by `Bun.connect`. */
export async function connect(options: ConnectOptions): Promise<Socket> {
  checkRuntime("bun");
  const { address, tls, signal } = checkConnect(options);
  const checked = tls === undefined || "path" in address ? undefined : checkClientTls(tls, address.hostname);
  let socket: BunSocket | undefined;
  const attempt = new Promise<Socket>((resolve, reject) => {
    bun().connect({
      ...("path" in address ? { unix: address.path } : address),
      tls: checked && nativeClientTls(checked),
      allowHalfOpen: true,
      socket: BunSocket.handlers((native) => {
        // Bun gives no hold on an attempt, so one that was aborted is closed when it gets through.
        if (signal?.aborted) return native.close();
        socket = new BunSocket(native, { dialled: address, secure: checked !== undefined });
        resolve(checked === undefined ? socket : socket.connected(checked));
      }),
    }).catch(reject);
  }).catch((error) => {
    throw osError(`connect to ${showAddress(address)}`, error);
  });
  return await abortable(attempt, signal, () => socket?.close());
}
