import { TlsError } from "../../errors.ts";
import { connect } from "../../transport/mod.ts";
import type { ConnectOptions, Socket, TlsConnectOptions } from "../../transport/types.ts";
import { HttpConnection } from "../http1/connection.ts";
import type { Route } from "./_route.ts";
import { socksConnect } from "./_socks.ts";
import { requestTunnel } from "./_tunnel.ts";
import type { Settings } from "./settings.ts";

/** Opens a socket along `route`, through its proxy and with its TLS. If `signal` aborts, whatever is open closes. */
export async function dial(route: Route, settings: Settings, signal: AbortSignal): Promise<Socket> {
  const { origin, proxy, transport } = route;
  const tls = originTls(route);
  const options = firstHop(route, tls, signal);
  let socket = await (transport === undefined ? connect(options) : transport.connect(options));
  const close = () => socket.close();
  signal.addEventListener("abort", close);
  try {
    signal.throwIfAborted(); // A transport of the user's may have ignored it.
    if (proxy !== undefined && !route.forwarded) {
      const connection = new HttpConnection(socket, { limits: settings.limits });
      if (proxy.protocol === "http") await requestTunnel(connection, route, settings.userAgent);
      else await socksConnect(connection, proxy, origin);
      socket = connection.detach();
    }
    if (tls !== undefined && !("tls" in options)) {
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

function firstHop(route: Route, tls: TlsConnectOptions | undefined, signal: AbortSignal): ConnectOptions {
  const { origin, proxy, socketPath } = route;
  if (socketPath !== undefined) return { path: socketPath, signal };
  const { hostname, port } = proxy ?? origin;
  return proxy === undefined && tls !== undefined ? { hostname, port, tls, signal } : { hostname, port, signal };
}

function noTls({ origin }: Route, problem: string): TlsError {
  return new TlsError("TLS_UNSUPPORTED", `Cannot send a request to ${origin.href}: the transport's socket ${problem}`);
}
