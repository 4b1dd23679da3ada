import { ValueError } from "../../errors.ts";
import { checkSignal, onAbort } from "../../internal/abort.ts";
import { badOption, checkCount, refuseForeignOptions } from "../../internal/checks.ts";
import { checkDuration, Countdown } from "../../internal/clock.ts";
import { Deferred, handled } from "../../internal/promises.ts";
import { showAddress } from "../../transport/errors.ts";
import { listen } from "../../transport/mod.ts";
import { FOREIGN_SOCKET_OPTIONS } from "../../transport/options.ts";
import type { Address, Listener, ListenOptions, Socket } from "../../transport/types.ts";
import { ServerConnection } from "../http1/server_session.ts";
import { resolveSettings, type ServerSettings } from "./_settings.ts";
import type { Handler, ServeOptions } from "./options.ts";

const PAUSE_AFTER_FAILED_ACCEPT = 100;

/** A running server. */
export interface Server {
  /** The address it listens on. */
  readonly address: Address;
  /** The TCP port; 0 on a Unix socket. */
  readonly port: number;
  /** The origin that reaches it from this machine, such as `http://127.0.0.1:8080`, with no slash at the end. */
  readonly url: string;
  /** The number of open connections, upgraded ones included. */
  readonly connections: number;
  /**
   * Stops accepting, closes idle connections and WebSockets, lets the requests in flight finish with
   * `Connection: close`, and cuts off whatever is left after `timeout` ms, 10 000 by default.
   * Resolves when every connection is closed.
   */
  close(options?: { timeout?: number }): Promise<void>;
  /** Does what `close` does. */
  [Symbol.asyncDispose](): Promise<void>;
}

/**
 * Starts an HTTP/1.1 server, and resolves once it listens.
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
export async function serve(options: ServeOptions, handler: Handler): Promise<Server> {
  const settings = resolveSettings(options ?? {}, handler);
  const maxConnections = checkCount("maxConnections", options?.maxConnections ?? Infinity, 1);
  const where = listenOptions(options ?? {});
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

function listenOptions(options: ServeOptions): ListenOptions {
  refuseForeignOptions(options, FOREIGN_SOCKET_OPTIONS);
  const { hostname, port, path, tls, reusePort } = options;
  if (path === undefined) {
    if (port !== undefined) return { hostname: hostname ?? "127.0.0.1", port, tls, reusePort };
    throw new ValueError("BAD_OPTION", "Cannot serve without a port or a path: { port: 0 } picks a free port");
  }
  if (hostname === undefined && !port && tls === undefined && !reusePort) return { path };
  throw new ValueError("BAD_OPTION", "Cannot serve on a path with hostname, port, tls or reusePort: those need TCP");
}

function originOf(address: Address, secure: boolean): string {
  if ("path" in address) return "http://localhost";
  const { hostname: bound, port } = address;
  const hostname = bound === "0.0.0.0" ? "127.0.0.1" : bound === "::" ? "::1" : bound;
  return `${secure ? "https" : "http"}://${showAddress({ hostname, port })}`;
}

class RunningServer implements Server {
  readonly address: Address;
  readonly port: number;
  readonly url: string;

  readonly #listener: Listener;
  readonly #settings: ServerSettings;
  readonly #maxConnections: number;
  readonly #connections = new Set<ServerConnection>();
  readonly #stopListeningToSignal: (() => void) | undefined;
  #closed: Deferred<void> | undefined;

  constructor(
    listener: Listener,
    settings: ServerSettings,
    { maxConnections, signal, secure }: { maxConnections: number; signal: AbortSignal | undefined; secure: boolean },
  ) {
    this.address = listener.address;
    this.port = "port" in this.address ? this.address.port : 0;
    this.url = originOf(this.address, secure);
    this.#listener = listener;
    this.#settings = settings;
    this.#maxConnections = maxConnections;
    this.#stopListeningToSignal = signal && onAbort(signal, () => this.close());
    this.#acceptAll();
  }

  get connections(): number {
    return this.#connections.size;
  }

  close(options?: { timeout?: number }): Promise<void> {
    return handled(this.#close(options));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(options: { timeout?: number } | undefined): Promise<void> {
    if (typeof options === "number") {
      throw new ValueError("BAD_OPTION", `Cannot close with ${options}: expected close({ timeout: ${options} })`);
    }
    const deadline = new Countdown(() => this.#connections.forEach((connection) => connection.cutOff()));
    deadline.start(checkDuration("timeout", options?.timeout ?? 10_000));
    if (this.#closed === undefined) {
      this.#closed = new Deferred();
      this.#stopListeningToSignal?.();
      this.#listener.close();
      this.#connections.forEach((connection) => connection.shutDown());
    }
    if (this.#connections.size > 0) await this.#closed.promise;
    deadline.stop();
  }

  async #acceptAll(): Promise<void> {
    let sockets: AsyncIterator<Socket> | undefined;
    for (;;) {
      try {
        sockets ??= this.#listener[Symbol.asyncIterator]();
        const next = await sockets.next();
        if (next.done) return;
        this.#accept(next.value);
      } catch (error) {
        if (this.#closed !== undefined) return;
        this.#settings.report(error, undefined, false);
        await new Promise((resume) => setTimeout(resume, PAUSE_AFTER_FAILED_ACCEPT));
        sockets = undefined; // A generator that has thrown yields no more.
      }
    }
  }

  #accept(socket: Socket): void {
    if (this.#closed !== undefined || this.#connections.size >= this.#maxConnections) socket.close();
    else this.#connections.add(new ServerConnection(socket, this.#settings, this.#forget));
  }

  readonly #forget = (connection: ServerConnection): void => {
    this.#connections.delete(connection);
    if (this.#connections.size === 0) this.#closed?.resolve();
  };
}
