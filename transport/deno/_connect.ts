import { abortable, ignore } from "../../internal/promises.ts";
import { checkClientTls } from "../_tls_options.ts";
import { checkConnect, checkRuntime } from "../options.ts";
import type { Address, ConnectOptions, Socket } from "../types.ts";
import { openError } from "./_errors.ts";
import { DenoSocket } from "./_socket.ts";

/** `Transport.connect` by `Deno.connect`. TLS is started afterwards, because `Deno.connectTls` cannot be aborted. */
export async function connect(options: ConnectOptions): Promise<Socket> {
  checkRuntime("deno");
  const { address, tls, signal } = checkConnect(options);
  const checked = tls === undefined || "path" in address ? undefined : checkClientTls(tls, address.hostname);
  const canceller = signal && quietController();
  const attempt = dial(address, canceller?.signal);
  const plain = await abortable(attempt, signal, () => {
    canceller?.abort();
    attempt.then((late) => late.close(), ignore);
  });
  return checked === undefined ? plain : await abortable(plain.secureWith(checked), signal, () => plain.close());
}

/**
 * `Deno.connect` calls `throwIfAborted` last of all, and so loses, still open, a connection that got through just as
 * its signal fired. This signal cancels an attempt all the same, but lets such a connection come back to be closed.
 */
function quietController(): AbortController {
  const controller = new AbortController();
  controller.signal.throwIfAborted = ignore;
  return controller;
}

async function dial(address: Address, signal: AbortSignal | undefined): Promise<DenoSocket> {
  let conn: Deno.TcpConn | undefined;
  try {
    if ("path" in address) return new DenoSocket(await Deno.connect({ transport: "unix", ...address }), false);
    conn = await Deno.connect({ ...address, signal });
    conn.setNoDelay(true);
    return new DenoSocket(conn, false, address.hostname);
  } catch (error) {
    conn?.close();
    throw openError("connect to", address, error);
  }
}
