import { isOlderThan, requireVersion } from "../../internal/host/runtime.ts";
import { abortable, ignore } from "../../internal/promises.ts";
import { type Attempt, dialFirst, isOrdinary, secured, tlsOf } from "../_dialling.ts";
import { dial as dialByNode } from "../node/dial.ts";
import { checkConnect } from "../options.ts";
import type { ClientTls } from "../tls/options.ts";
import type { ConnectOptions, Socket } from "../types.ts";
import { checkRuntime, FULL_TLS } from "../versions.ts";
import { openError } from "./_errors.ts";
import { ownTlsOptions } from "./_own_tls.ts";
import { addressesReleased } from "./_releasing.ts";
import { DenoSocket } from "./_socket.ts";

/** `Transport.connect` by `Deno.connect`. TLS is started afterwards, because `Deno.connectTls` cannot be aborted. */
export async function connect(options: ConnectOptions): Promise<Socket> {
  checkRuntime("deno");
  const target = checkConnect(options);
  const { address, localAddress, signal } = target;
  const tls = tlsOf(target);
  const releasing = addressesReleased();
  if (releasing !== undefined) await releasing;
  if (!isOrdinary(target)) {
    // `Deno.connect` cannot choose its own end.
    if (localAddress !== undefined) requireVersion("use localAddress", FULL_TLS);
    return await secured(await dialFirst(target, localAddress === undefined ? dial : dialByNode), tls, signal);
  }
  if (tls?.context.cert && isOlderThan(FULL_TLS) && "port" in address && tls.serverName === address.hostname) {
    return await connectWithCertificate(address, tls, signal);
  }
  // The name is left to Deno, since its permission may be for that name and not for the addresses.
  return await secured(await dial(target), tls, signal);
}

function dial({ address, ip, signal }: Attempt): Promise<DenoSocket> {
  const canceller = signal && quietController();
  const open = async () => {
    let conn: Deno.TcpConn | undefined;
    try {
      if ("path" in address) return new DenoSocket(await Deno.connect({ transport: "unix", ...address }), false);
      conn = await Deno.connect({ hostname: ip ?? address.hostname, port: address.port, signal: canceller?.signal });
      conn.setNoDelay(true);
      conn.setKeepAlive(true);
      return new DenoSocket(conn, false, address.hostname);
    } catch (error) {
      conn?.close();
      throw openError("connect to", address, error);
    }
  };
  return unlessAborted(open(), signal, canceller);
}

/** The one way in which an older Deno presents a client certificate. */
async function connectWithCertificate(
  address: { hostname: string; port: number },
  tls: ClientTls,
  signal: AbortSignal | undefined,
): Promise<Socket> {
  const { cert, key } = tls.context;
  const connected = Deno.connectTls({ ...ownTlsOptions(tls), port: address.port, cert: cert!, key: key! }).then(
    (conn) => new DenoSocket(conn, true, address.hostname),
    (error) => Promise.reject(openError("connect to", address, error)),
  );
  const socket = await unlessAborted(connected, signal);
  return await abortable(socket.connected(tls), signal, () => socket.close());
}

function unlessAborted(
  attempt: Promise<DenoSocket>,
  signal: AbortSignal | undefined,
  canceller?: AbortController,
): Promise<DenoSocket> {
  return abortable(attempt, signal, () => {
    canceller?.abort();
    attempt.then((late) => late.close(), ignore);
  });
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
