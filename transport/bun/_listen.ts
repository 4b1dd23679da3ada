import { isOlderThan } from "../../internal/host/runtime.ts";
import { HandshakingSocket } from "../_handshaking_socket.ts";
import { checkVacant, explainInUse, vacate } from "../_listening.ts";
import { QueueListener } from "../_queue_listener.ts";
import { osError, showAddress } from "../errors.ts";
import { checkListen, checkSharesPorts } from "../options.ts";
import { type Handshake, refuseSetTls, TlsAcceptor } from "../tls/acceptor.ts";
import { checkServerTls, type ServerTls } from "../tls/options.ts";
import type { Listener, ListenOptions } from "../types.ts";
import { checkRuntime, FULL_TLS } from "../versions.ts";
import { bun } from "./_api.ts";
import { connect } from "./_connect.ts";
import { BunSocket } from "./_socket.ts";
import { allowsHalfOpen, nativeServerTls } from "./_tls.ts";

/** `Transport.listen` by `Bun.listen`. Its own TLS is fixed for good, so that is used only where there is no other. */
export async function listen(options: ListenOptions): Promise<Listener> {
  checkRuntime("bun");
  const { address, tls, reusePort } = checkListen(options);
  if (reusePort) checkSharesPorts(process.platform);
  const [fixed] = tls !== undefined && isOlderThan(FULL_TLS) ? checkServerTls(tls) : [];
  const acceptor = tls === undefined || fixed ? undefined : new TlsAcceptor(tls, serverHandshake);
  const origin = { path: "path" in address ? address.path : undefined, secure: fixed !== undefined };
  try {
    checkVacant(address);
    const server = bun().listen({
      ...("path" in address ? { unix: address.path } : { ...address, reusePort }),
      tls: fixed && nativeServerTls(fixed),
      allowHalfOpen: allowsHalfOpen(origin.secure),
      socket: BunSocket.handlers((native) => {
        const socket = new BunSocket(native, origin);
        if (fixed) listener.offer(new HandshakingSocket(socket, socket.accepted(fixed.ca)));
        else listener.offer(acceptor?.accept(socket) ?? socket);
      }),
    });
    const bound = "path" in address ? address : { hostname: server.hostname, port: server.port };
    const listener: QueueListener = new QueueListener(bound, () => {
      server.unref(); // Or Bun 1.2 may never exit after TLS connections, closed though they are.
      server.stop();
      vacate(address);
    }, fixed ? refuseSetTls : acceptor?.replace);
    return listener;
  } catch (error) {
    throw await explainInUse(osError(`listen on ${showAddress(address)}`, error), address, connect);
  }
}

function serverHandshake(tls: ServerTls): Handshake<BunSocket> {
  const { cert, key, ca, minVersion } = tls;
  const { context } = process.getBuiltinModule("node:tls")
    .createSecureContext({ cert, key, ca, minVersion, allowPartialTrustChain: ca !== undefined });
  // Without one to share, Bun would read the key again for each connection, and resume no session.
  const options = { ...nativeServerTls(tls), secureContext: context };
  return (plain, hello) => plain.acceptTls(options, hello);
}
