import { HandshakingSocket } from "../_handshaking_socket.ts";
import { QueueListener } from "../_queue_listener.ts";
import { checkServerTls, type ServerTls } from "../_tls_options.ts";
import { osError, showAddress } from "../errors.ts";
import { checkListen, checkRuntime, checkSharesPorts } from "../options.ts";
import type { Listener, ListenOptions } from "../types.ts";
import { bun, encodeAlpn, type NativeTls } from "./_api.ts";
import { BunSocket } from "./_socket.ts";

/** `Transport.listen` by `Bun.listen`. */
// deno-lint-ignore require-await -- bad options reject, as on every adapter
export async function listen(options: ListenOptions): Promise<Listener> {
  checkRuntime("bun");
  const { address, tls, reusePort } = checkListen(options);
  if (reusePort) checkSharesPorts(process.platform);
  const checked = tls === undefined ? undefined : checkServerTls(tls);
  const origin = { path: "path" in address ? address.path : undefined, secure: checked !== undefined };
  try {
    const server = bun().listen({
      ...("path" in address ? { unix: address.path } : { ...address, reusePort }),
      tls: checked && nativeServerTls(checked),
      allowHalfOpen: true,
      socket: BunSocket.handlers((native) => {
        const socket = new BunSocket(native, origin);
        listener.offer(checked ? new HandshakingSocket(socket, socket.accepted(checked.ca !== undefined)) : socket);
      }),
    });
    const bound = "path" in address ? address : { hostname: server.hostname, port: server.port };
    const listener: QueueListener = new QueueListener(bound, () => server.stop());
    return listener;
  } catch (error) {
    throw osError(`listen on ${showAddress(address)}`, error);
  }
}

function nativeServerTls({ cert, key, ca, alpn }: ServerTls): NativeTls {
  const verify = ca !== undefined;
  return { cert, key, ca, ALPNProtocols: encodeAlpn(alpn), requestCert: verify, rejectUnauthorized: verify };
}
