import { TlsError } from "../../errors.ts";
import { badOption } from "../../internal/checks.ts";
import { connect } from "../../transport/mod.ts";
import { connectByLookup } from "../../transport/racing.ts";
import type { ConnectOptions, Lookup, Socket, TlsConnectOptions } from "../../transport/types.ts";
import { HttpConnection } from "../http1/connection.ts";
import type { Proxy } from "./_proxy.ts";
import type { Route } from "./_route.ts";
import { socksConnect } from "./_socks.ts";
import { requestTunnel } from "./_tunnel.ts";
import type { Settings } from "./settings.ts";

/** Opens a socket along `route`, through its proxy and with its TLS. If `signal` aborts, whatever is open closes. */
export async function dial(route: Route, settings: Settings, signal: AbortSignal): Promise<Socket> {
  const { origin, proxy, socketPath } = route;
  const tls = originTls(route);
  let socket = await firstHop(route, tls, settings.lookup, signal);
  if (typeof socket?.read !== "function") throw badOption("a socket", socket, "transport.connect to give one");
  const close = () => socket.close();
  signal.addEventListener("abort", close);
  try {
    signal.throwIfAborted(); // A transport of the user's may have ignored it.
    if (proxy?.tls !== undefined && socket.secure !== true) throw noTls(route, "does not say that it is secure");
    if (proxy !== undefined && !route.forwarded) {
      const connection = new HttpConnection(socket, { limits: settings.limits });
      if (proxy.protocol === "http") await requestTunnel(connection, route, settings.userAgent);
      else await socksConnect(connection, proxy, origin);
      socket = connection.detach();
    }
    if (tls !== undefined && (proxy !== undefined || socketPath !== undefined)) {
      if (socket.startTls === undefined) throw noTls(route, "has no startTls");
      socket = await socket.startTls({ ...tls, serverName: tls.serverName ?? origin.hostname });
    }
    if (tls !== undefined && socket.secure !== true) throw noTls(route, "does not say that it is secure");
    signal.throwIfAborted();
    return socket;
  } catch (error) {
    close();
    throw error;
  } finally {
    signal.removeEventListener("abort", close);
  }
}

function originTls({ tls, http2 }: Route): TlsConnectOptions | undefined {
  return tls !== undefined && http2 ? { ...tls.options, alpn: ["h2", "http/1.1"] } : tls?.options;
}

/** Connects to the Unix socket, the proxy or the origin. To those last two, it starts TLS as well. */
async function firstHop(
  { origin, proxy, socketPath, localAddress, transport }: Route,
  tls: TlsConnectOptions | undefined,
  lookup: Lookup | undefined,
  signal: AbortSignal,
): Promise<Socket> {
  const open = (options: ConnectOptions) =>
    transport === undefined ? connect(options) : connectByLookup(transport, options);
  if (socketPath !== undefined) return await open({ path: socketPath, signal });
  const { hostname, port } = proxy ?? origin;
  // A transport of the user's may refuse an option that it does not know, so it gets only those that were given.
  const options = { hostname, port, ...localAddress && { localAddress }, signal };
  if (proxy === undefined) return await open({ ...options, ...tls && { tls }, ...lookup && { lookup } });
  try {
    return await open({ ...options, ...proxy.tls && { tls: proxy.tls.options } });
  } catch (error) {
    throw blameProxy(error, proxy);
  }
}

/** The transport's message would send the caller to the origin's `tls` option. */
function blameProxy(error: unknown, { name }: Proxy): unknown {
  if (!(error instanceof TlsError)) return error;
  const reason = error.message.replace(
    /\btls\.(?=(ca|cert|key|pfx|insecure|legacy|minVersion|serverName)\b)/g,
    "proxy.tls.",
  );
  return new TlsError(error.code, `Cannot use the proxy ${name}: ${reason}`, { cause: error.cause });
}

function noTls({ origin }: Route, problem: string): TlsError {
  return new TlsError("TLS_UNSUPPORTED", `Cannot send a request to ${origin.href}: the transport's socket ${problem}`);
}
