import { HttpRequestError, ReadAbortedError } from "../../errors.ts";
import { authorityOf } from "../../internal/authority.ts";
import { ClientRequest } from "../exchange/writer.ts";
import type { HttpConnection } from "../http1/connection.ts";
import { countInterim } from "./_interim.ts";
import type { Route } from "./_route.ts";

/** Asks an HTTP proxy for a tunnel to the route's origin (RFC 9110, section 9.3.6). */
export async function requestTunnel(connection: HttpConnection, route: Route, userAgent: string): Promise<void> {
  const authority = authorityOf(route.origin);
  const fields = { Host: authority, "User-Agent": userAgent || null, "Proxy-Authorization": route.proxyAuthorization };
  new ClientRequest(connection).writeHead("CONNECT", authority, fields).end();
  const problem = (text: string) => `Cannot reach ${authority}: the proxy ${route.proxy?.name} ${text}`;
  const blameProxy = (error: unknown): never => {
    if (!(error instanceof ReadAbortedError)) throw error;
    throw new ReadAbortedError(error.code, problem("closed the connection"), { cause: error.cause });
  };
  for (let interims = 0;; interims = countInterim(interims)) {
    const { status, reason } = await connection.readHttpHeader("Response").catch(blameProxy);
    if (status < 200) continue;
    if (status < 300) return;
    const hint = status === 407 ? "; check the proxy's user and password" : "";
    throw new HttpRequestError("PROXY_REFUSED", problem(`answered ${status} ${reason}${hint}`), { status });
  }
}
