import { ValueError } from "../../errors.ts";
import { onAbort } from "../../internal/abort.ts";
import { checkObject } from "../../internal/checks.ts";
import { checkDuration, Countdown } from "../../internal/clock.ts";
import { steadyDelay } from "../../internal/host/timers.ts";
import { Deferred, handled } from "../../internal/promises.ts";
import { showAddress } from "../../transport/errors.ts";
import type { Address, Listener, PfxListenOptions, Socket, TlsListenOptions } from "../../transport/types.ts";
import type { ServerSession, ServerSessionOwner } from "../message/server_session.ts";
import { HandlerRun, type RunOwner } from "./_handler_run.ts";
import { listenerTls } from "./_listener_tls.ts";
import { openSession } from "./_open_session.ts";
import type { ServerSettings } from "./_settings.ts";
import type { Server } from "./server.ts";

const PAUSE_AFTER_FAILED_ACCEPT = 100;

function originOf(address: Address, secure: boolean): string {
  if ("path" in address) return "http://localhost";
  const { hostname: bound, port } = address;
  const hostname = bound === "0.0.0.0" ? "127.0.0.1" : bound === "::" ? "::1" : bound;
  return `${secure ? "https" : "http"}://${showAddress({ hostname, port })}`;
}

/** Accepts sockets, opens a session on each, and runs the handler for their requests. */
export class RunningServer implements Server {
  readonly address: Address;
  readonly port: number;
  readonly url: string;

  readonly #listener: Listener;
  readonly #settings: ServerSettings;
  readonly #host: ServerSessionOwner;
  readonly #secure: boolean;
  readonly #maxConnections: number;
  readonly #sessions = new Set<ServerSession>();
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
    this.#host = this.#makeHost();
    this.#secure = secure;
    this.#maxConnections = maxConnections;
    this.#stopListeningToSignal = signal && onAbort(signal, () => this.close());
    this.#acceptAll();
  }

  get connections(): number {
    return this.#sessions.size;
  }

  setTls(options: TlsListenOptions | PfxListenOptions): void {
    checkObject("tls", options, "an object such as { cert, key }");
    if (!this.#secure) {
      throw new ValueError("BAD_OPTION", "Cannot set TLS options on a server that was started without tls");
    }
    if (this.#listener.setTls === undefined) {
      throw new ValueError(
        "UNSUPPORTED_OPTION",
        "Cannot replace the TLS options: the transport's listener has no setTls",
      );
    }
    this.#listener.setTls(listenerTls(options, this.#settings) as TlsListenOptions);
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
    const deadline = new Countdown(() => this.#sessions.forEach((session) => session.cutOff()));
    deadline.startSteady(checkDuration("timeout", options?.timeout ?? 10_000));
    if (this.#closed === undefined) {
      this.#closed = new Deferred();
      this.#stopListeningToSignal?.();
      this.#listener.close();
      this.#sessions.forEach((session) => session.shutDown());
    }
    if (this.#sessions.size > 0) await this.#closed.promise;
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
        await new Promise<void>((resume) => steadyDelay(PAUSE_AFTER_FAILED_ACCEPT, resume));
        sockets = undefined; // A generator that has thrown yields no more.
      }
    }
  }

  #accept(socket: Socket): void {
    if (this.#closed !== undefined || this.#sessions.size >= this.#maxConnections) socket.close();
    else this.#sessions.add(openSession(socket, this.#host, this.#settings));
  }

  #makeHost(): ServerSessionOwner {
    const settings = this.#settings;
    const owner: RunOwner = { settings, isClosing: () => this.#closed !== undefined };
    return {
      limits: settings.limits,
      timeouts: settings.timeouts,
      serve: (carrier, header) => new HandlerRun(owner, carrier, header).start(),
      reportRefusal: (error, isPeersFault) => settings.report(error, undefined, isPeersFault),
      forget: (session) => {
        this.#sessions.delete(session);
        if (this.#sessions.size === 0) this.#closed?.resolve();
      },
    };
  }
}
