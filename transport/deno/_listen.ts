import { posixCode, unsupported } from "../_errors.ts";
import { HandshakingSocket } from "../_handshaking_socket.ts";
import { BACKLOG, checkListen, checkRuntime } from "../_options.ts";
import { QueueListener } from "../_queue_listener.ts";
import { checkServerTls, type ServerTls } from "../_tls_options.ts";
import type { Address, Listener, ListenOptions, Socket } from "../types.ts";
import { verifyingAcceptor } from "./_client_certificates.ts";
import { openError } from "./_errors.ts";
import { DenoSocket, toAddress } from "./_socket.ts";

const RETRY_DELAY = 50;

/** Listeners that were closed, until Deno has let go of their addresses. */
let releasing: Promise<unknown> | undefined;

/** `Transport.listen` by `Deno.listen` and `Deno.listenTls`. */
export async function listen(options: ListenOptions): Promise<Listener> {
  checkRuntime("deno");
  const { address, tls, reusePort } = checkListen(options);
  if (reusePort) checkReusePort();
  const checked = tls === undefined ? undefined : checkServerTls(tls);
  const wrap = wrapper(checked);
  await releasing;
  const server = bind(address, checked, reusePort);
  const stopped = new AbortController();
  const listener = new QueueListener("path" in address ? address : toAddress(server.addr), () => {
    stopped.abort();
    server.close();
    releasing = Promise.all([releasing, accepting]).then(() => {});
  });
  const accepting = acceptAll(server, stopped.signal, (conn) => listener.offer(wrap(conn)));
  return listener;
}

/** Without the flag, Deno answers the option by ending the process. `listenDatagram` comes with the same flag. */
function checkReusePort(): void {
  if (Deno.build.os !== "linux") throw unsupported("reusePort", "only Linux shares connections out among listeners");
  if (!("listenDatagram" in Deno)) throw unsupported("reusePort", "run Deno with --unstable-net");
}

function bind(address: Address, tls: ServerTls | undefined, reusePort: boolean): Deno.Listener {
  try {
    if ("path" in address) return Deno.listen({ transport: "unix", ...address });
    const options = { ...address, tcpBacklog: BACKLOG, ...(reusePort && { reusePort }) };
    if (tls === undefined || tls.ca !== undefined) return Deno.listen(options);
    return Deno.listenTls({ ...options, cert: tls.cert, key: tls.key, alpnProtocols: tls.alpn });
  } catch (error) {
    throw openError("listen on", address, error);
  }
}

/** Makes the function that turns an accepted connection into a socket. */
function wrapper(tls: ServerTls | undefined): (conn: Deno.Conn) => Socket {
  const verify = tls?.ca === undefined ? undefined : verifyingAcceptor(tls);
  return (conn) => {
    const socket = new DenoSocket(conn, tls !== undefined && verify === undefined);
    try {
      (conn as Partial<Deno.TcpConn>).setNoDelay?.(true);
    } catch {
      // The peer is gone already, which the first read will tell.
    }
    return tls === undefined ? socket : new HandshakingSocket(socket, verify?.(socket) ?? socket.accepted());
  };
}

async function acceptAll(server: Deno.Listener, stopped: AbortSignal, take: (conn: Deno.Conn) => void): Promise<void> {
  while (!stopped.aborted) {
    try {
      take(await server.accept());
    } catch (error) {
      // One client's departure says nothing of the next. Anything else, such as EMFILE, would fail again at once.
      if (stopped.aborted || /^(ECONNABORTED|ECONNRESET|ENOTCONN)$/.test(posixCode(error) ?? "")) continue;
      await new Promise((resolve) => setTimeout(resolve, RETRY_DELAY));
    }
  }
}
