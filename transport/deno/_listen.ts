import { isOlderThan, requireVersion } from "../../internal/host/runtime.ts";
import { steadyDelay } from "../../internal/host/timers.ts";
import { HandshakingSocket } from "../_handshaking_socket.ts";
import { explainInUse, vacate } from "../_listening.ts";
import { QueueListener } from "../_queue_listener.ts";
import { posixCode, unsupported } from "../errors.ts";
import { BACKLOG, checkListen, checkSharesPorts } from "../options.ts";
import { refuseSetTls, TlsAcceptor } from "../tls/acceptor.ts";
import { checkServerTls, type ServerTls } from "../tls/options.ts";
import type { Address, Listener, ListenOptions } from "../types.ts";
import { checkRuntime, FULL_TLS } from "../versions.ts";
import { connect } from "./_connect.ts";
import { openError } from "./_errors.ts";
import { addressesReleased, noteClosed } from "./_releasing.ts";
import { serverHandshake } from "./_server_handshake.ts";
import { DenoSocket, toAddress } from "./_socket.ts";

const RETRY_DELAY = 50;

/** `Transport.listen` by `Deno.listen`, or by `Deno.listenTls` where `node:tls` cannot take a connection over. */
export async function listen(options: ListenOptions): Promise<Listener> {
  checkRuntime("deno");
  const { address, tls, reusePort } = checkListen(options);
  if (reusePort) checkReusePort();
  const [fixed] = tls !== undefined && isOlderThan(FULL_TLS) ? checkServerTls(tls) : [];
  if (fixed?.ca !== undefined) requireVersion("use tls.clientCa", FULL_TLS);
  const acceptor = tls === undefined || fixed ? undefined : new TlsAcceptor(tls, serverHandshake);
  await addressesReleased();
  let server: Deno.Listener;
  try {
    server = bind(address, reusePort, fixed);
  } catch (error) {
    throw await explainInUse(openError("listen on", address, error), address, connect);
  }
  const stopped = new AbortController();
  const listener = new QueueListener("path" in address ? address : toAddress(server.addr), () => {
    stopped.abort();
    server.close();
    vacate(address);
    noteClosed(accepting);
  }, fixed ? refuseSetTls : acceptor?.replace);
  const accepting = acceptAll(server, stopped.signal, (conn) => {
    const socket = new DenoSocket(conn, fixed !== undefined);
    listener.offer(fixed ? new HandshakingSocket(socket, socket.accepted()) : acceptor?.accept(socket) ?? socket);
  });
  return listener;
}

/** Without the flag, Deno answers the option by ending the process. `listenDatagram` comes with the same flag. */
function checkReusePort(): void {
  checkSharesPorts(Deno.build.os);
  if (!("listenDatagram" in Deno)) throw unsupported("reusePort", "run Deno with --unstable-net");
}

function bind(address: Address, reusePort: boolean, tls: ServerTls | undefined): Deno.Listener {
  if ("path" in address) return Deno.listen({ transport: "unix", ...address });
  const tcp = { ...address, tcpBacklog: BACKLOG, ...(reusePort && { reusePort }) };
  return tls ? Deno.listenTls({ ...tcp, cert: tls.cert, key: tls.key, alpnProtocols: tls.alpn }) : Deno.listen(tcp);
}

function withNoDelay(conn: Deno.Conn): Deno.Conn {
  try {
    (conn as Partial<Deno.TcpConn>).setNoDelay?.(true);
  } catch {
    // The peer is gone already, which the first read will tell.
  }
  return conn;
}

async function acceptAll(server: Deno.Listener, stopped: AbortSignal, take: (conn: Deno.Conn) => void): Promise<void> {
  while (!stopped.aborted) {
    try {
      take(withNoDelay(await server.accept()));
    } catch (error) {
      // One client's departure says nothing of the next. Anything else, such as EMFILE, would fail again at once.
      if (stopped.aborted || /^(ECONNABORTED|ECONNRESET|ENOTCONN)$/.test(posixCode(error) ?? "")) continue;
      await new Promise<void>((resolve) => steadyDelay(RETRY_DELAY, resolve));
    }
  }
}
