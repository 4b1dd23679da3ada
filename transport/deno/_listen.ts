import { QueueListener } from "../_queue_listener.ts";
import { checkServerTls } from "../_tls_options.ts";
import { posixCode, unsupported } from "../errors.ts";
import { BACKLOG, checkListen, checkRuntime, checkSharesPorts } from "../options.ts";
import type { Address, Listener, ListenOptions, Socket } from "../types.ts";
import { openError } from "./_errors.ts";
import { DenoSocket, toAddress } from "./_socket.ts";
import { tlsAcceptor } from "./_tls_acceptor.ts";

const RETRY_DELAY = 50;

/** Listeners that were closed, until Deno has let go of their addresses. */
let releasing: Promise<unknown> | undefined;

/** `Transport.listen` by `Deno.listen`. */
export async function listen(options: ListenOptions): Promise<Listener> {
  checkRuntime("deno");
  const { address, tls, reusePort } = checkListen(options);
  if (reusePort) checkReusePort();
  const secure = tls === undefined ? undefined : tlsAcceptor(checkServerTls(tls));
  await releasing;
  const server = bind(address, reusePort);
  const stopped = new AbortController();
  const listener = new QueueListener("path" in address ? address : toAddress(server.addr), () => {
    stopped.abort();
    server.close();
    releasing = Promise.all([releasing, accepting]).then(() => {});
  });
  const accepting = acceptAll(server, stopped.signal, (socket) => listener.offer(secure?.(socket) ?? socket));
  return listener;
}

/** Without the flag, Deno answers the option by ending the process. `listenDatagram` comes with the same flag. */
function checkReusePort(): void {
  checkSharesPorts(Deno.build.os);
  if (!("listenDatagram" in Deno)) throw unsupported("reusePort", "run Deno with --unstable-net");
}

function bind(address: Address, reusePort: boolean): Deno.Listener {
  try {
    if ("path" in address) return Deno.listen({ transport: "unix", ...address });
    return Deno.listen({ ...address, tcpBacklog: BACKLOG, ...(reusePort && { reusePort }) });
  } catch (error) {
    throw openError("listen on", address, error);
  }
}

function toSocket(conn: Deno.Conn): Socket {
  try {
    (conn as Partial<Deno.TcpConn>).setNoDelay?.(true);
  } catch {
    // The peer is gone already, which the first read will tell.
  }
  return new DenoSocket(conn, false);
}

async function acceptAll(server: Deno.Listener, stopped: AbortSignal, take: (socket: Socket) => void): Promise<void> {
  while (!stopped.aborted) {
    try {
      take(toSocket(await server.accept()));
    } catch (error) {
      // One client's departure says nothing of the next. Anything else, such as EMFILE, would fail again at once.
      if (stopped.aborted || /^(ECONNABORTED|ECONNRESET|ENOTCONN)$/.test(posixCode(error) ?? "")) continue;
      await new Promise((resolve) => setTimeout(resolve, RETRY_DELAY));
    }
  }
}
