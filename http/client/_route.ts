import type { Transport } from "../../transport/types.ts";
import type { Origin } from "../message/url.ts";
import type { Proxy } from "./_proxy.ts";
import type { Call } from "./call.ts";
import { standIns } from "./stand_ins.ts";
import type { TlsSettings } from "./tls_settings.ts";

/** How a call reaches its origin. Calls on the same route share connections. */
export interface Route {
  readonly origin: Origin;
  readonly tls: TlsSettings | undefined;
  readonly socketPath: string | undefined;
  readonly transport: Pick<Transport, "connect"> | undefined;
  /** Tells which `lookup` picks the addresses, where one does. */
  readonly lookup: unknown;
  readonly localAddress: string | undefined;
  readonly proxy: Proxy | undefined;
  /** Whether the proxy reads the requests and sends them on, rather than carrying a tunnel. */
  readonly forwarded: boolean;
  readonly proxyAuthorization: string | undefined;
  /** Whether HTTP/2 is wanted: under TLS it is offered by ALPN, and without it is spoken by prior knowledge. */
  readonly http2: boolean;
}

export function routeOf({ location: { origin }, settings, fields, method }: Call): Route {
  const { socketPath, transport, localAddress } = settings;
  const proxy = socketPath === undefined ? settings.proxy?.(origin) : undefined;
  const http2 = (origin.secure ? settings.http2 !== false : settings.http2 === "prior-knowledge") &&
    method !== "CONNECT" && !fields.has("upgrade");
  // Proxies drop Upgrade, so it needs a tunnel (RFC 6455, section 4.1), as HTTP/2 does.
  const forwarded = proxy?.protocol === "http" && !origin.secure && !http2 &&
    (method === "CONNECT" || !fields.has("upgrade"));
  const proxyAuthorization = proxy?.protocol !== "http" ? undefined : fields.get("proxy-authorization") ??
    (proxy.login && `Basic ${btoa(`${proxy.login.user}:${proxy.login.password}`)}`);
  const tls = origin.secure ? settings.tls : undefined;
  const isDirect = socketPath === undefined && proxy === undefined;
  const lookup = isDirect && settings.lookup !== undefined
    ? standIns.get(settings.lookup) ?? settings.lookup
    : undefined;
  return { origin, tls, socketPath, transport, lookup, localAddress, proxy, forwarded, proxyAuthorization, http2 };
}

/** Compares two routes to one origin. */
export function sameWay(a: Route, b: Route): boolean {
  return a.tls?.key === b.tls?.key && a.http2 === b.http2 && a.socketPath === b.socketPath &&
    a.transport === b.transport && a.lookup === b.lookup && a.localAddress === b.localAddress &&
    sameProxy(a.proxy, b.proxy) && a.forwarded === b.forwarded && a.proxyAuthorization === b.proxyAuthorization;
}

function sameProxy(a: Proxy | undefined, b: Proxy | undefined): boolean {
  return a === b || (a?.name === b?.name && a?.tls?.key === b?.tls?.key && a?.login?.user === b?.login?.user &&
    a?.login?.password === b?.login?.password);
}
