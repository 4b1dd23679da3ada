import { ValueError } from "../../errors.ts";
import { checkSignal } from "../../internal/abort.ts";
import { badOption, checkCount, refuseForeignOptions } from "../../internal/checks.ts";
import { listen } from "../../transport/mod.ts";
import { FOREIGN_SOCKET_OPTIONS } from "../../transport/options.ts";
import type { ListenOptions, PfxListenOptions, TlsListenOptions } from "../../transport/types.ts";
import { listenerTls } from "./_listener_tls.ts";
import { RunningServer } from "./_running_server.ts";
import { resolveSettings, type ServerSettings } from "./_settings.ts";
import type { Handler, ServeOptions } from "./options.ts";
import type { Server } from "./server.ts";

type AnyServeOptions = Omit<ServeOptions, "tls"> & { tls?: TlsListenOptions | PfxListenOptions };

/** Starts an HTTPS server whose certificate and key are in a PFX file. */
export function serve(
  options: Omit<ServeOptions, "tls"> & { tls?: TlsListenOptions | PfxListenOptions },
  handler: Handler,
): Promise<Server>;
/**
 * Starts an HTTP server, and resolves once it listens.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { getContent, serve } from "netkit";
 *
 * const server = await serve({ port: 0 }, (req, res) => res.end(`You asked for ${req.url}`));
 * assert.equal(await getContent(`${server.url}/tea`), "You asked for /tea");
 * await server.close();
 * ```
 */
export function serve(options: ServeOptions, handler: Handler): Promise<Server>;
export async function serve(options: AnyServeOptions, handler: Handler): Promise<Server> {
  if (typeof options === "function") {
    throw new ValueError("BAD_HANDLER", "Cannot serve without options: write serve({ port: 8080 }, handler)");
  }
  const settings = resolveSettings(options ?? {}, handler);
  const maxConnections = checkCount("maxConnections", options?.maxConnections ?? Infinity, 1);
  const where = listenOptions(options ?? {}, settings);
  const signal = checkSignal(options.signal);
  const { transport = { listen } } = options;
  if (typeof transport?.listen !== "function") {
    throw badOption("transport", transport, "an object with a listen method");
  }
  const listener = await transport.listen(where);
  if (signal?.aborted) {
    listener.close();
    throw signal.reason;
  }
  return new RunningServer(listener, settings, { maxConnections, signal, secure: options.tls !== undefined });
}

function listenOptions(options: AnyServeOptions, settings: ServerSettings): ListenOptions {
  refuseForeignOptions(options, FOREIGN_SOCKET_OPTIONS);
  const { hostname, port, path, tls, reusePort } = options;
  if (path === undefined) {
    if (port !== undefined) {
      return { hostname: hostname ?? "127.0.0.1", port, tls: listenerTls(tls, settings), reusePort };
    }
    throw new ValueError("BAD_OPTION", "Cannot serve without a port or a path: { port: 0 } picks a free port");
  }
  if (hostname === undefined && !port && tls === undefined && !reusePort) return { path };
  throw new ValueError("BAD_OPTION", "Cannot serve on a path with hostname, port, tls or reusePort: those need TCP");
}
