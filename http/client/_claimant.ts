import { TimeoutError } from "../../errors.ts";
import { onAbort } from "../../internal/abort.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { captureContext } from "../../internal/host/context.ts";
import { Deferred } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import type { ClientSession } from "../message/client_session.ts";
import { dial } from "./_dial.ts";
import type { Route } from "./_route.ts";
import type { Call } from "./call.ts";

/** How long a call waited for its connection, in ms. */
export interface Waits {
  readonly queued: number;
  readonly connect: number;
  readonly tls: number;
}

/** A session that has room for one call. */
export interface Lease {
  readonly session: ClientSession;
  readonly waits: Waits;
}

/** Which connection will do: any, one that has not been idle, or the call's own as far as `maxConnections` allows. */
export type Need = "any" | "live" | "own";

/** A call that needs a connection: first in the queue, then perhaps while one is dialled for it. */
export class Claimant {
  readonly call: Call;
  readonly need: Need;
  readonly lease: Deferred<Lease> = new Deferred();
  settled = false;

  readonly #route: Route;
  readonly #giveUp: (reason: unknown, isLate?: boolean) => void;
  /** The dial may start when another call makes room, and runs the callbacks of this one. */
  readonly #context = captureContext();
  readonly #queuedAt = performance.now();
  readonly #stopListening: (() => void) | undefined;
  #dialledAt: number | undefined;
  #dialling: AbortController | undefined;
  #deadline: Countdown | undefined;

  /** `onGivenUp` is called when it has failed by itself: for its signal, or since its connection `isLate`. */
  constructor(call: Call, route: Route, need: Need, onGivenUp: (isLate: boolean) => void) {
    this.call = call;
    this.need = need;
    this.#route = route;
    this.#giveUp = (reason, isLate = false) => {
      this.fail(reason);
      onGivenUp(isLate);
    };
    this.#stopListening = call.signal && onAbort(call.signal, this.#giveUp);
  }

  /** Starts the time limit for a new connection, its own or one that it is to share, unless that is running. */
  startClock(): void {
    if (this.#deadline !== undefined) return;
    const { timeout, connectTimeout } = this.call.settings;
    const isStall = timeout !== NEVER && (connectTimeout === NEVER || timeout < connectTimeout);
    this.#deadline = new Countdown((limit) => {
      const { origin, proxy } = this.#route;
      const way = proxy === undefined ? "" : ` through the proxy ${proxy.name}`;
      const option = isStall ? "timeout" : "connectTimeout";
      const message = `Cannot connect to ${origin.href}${way} within ${limit} ms (${option})`;
      this.#giveUp(new TimeoutError("CONNECT_TIMEOUT", message), true);
    });
    this.#deadline.start(isStall ? timeout : connectTimeout);
  }

  stopClock(): void {
    this.#deadline?.stop();
    this.#deadline = undefined;
  }

  /** If the claimant fails meanwhile, whatever is open closes. */
  dial(): Promise<Socket> {
    const { signal } = this.#dialling = new AbortController();
    this.#dialledAt = performance.now();
    this.startClock();
    return this.#context.run(() => dialOpenly(this.#route, this.call, signal));
  }

  grant(session: ClientSession, tls = 0): void {
    this.#settle();
    const now = performance.now();
    const dialledAt = this.#dialledAt ?? now;
    const waits = { queued: dialledAt - this.#queuedAt, connect: Math.max(0, now - dialledAt - tls), tls };
    this.lease.resolve({ session, waits });
  }

  fail(reason: unknown): void {
    this.#settle();
    this.lease.reject(reason);
    this.#dialling?.abort(reason);
  }

  #settle(): void {
    this.settled = true;
    this.stopClock();
    this.#stopListening?.();
  }
}

/** A socket of the user's that does not tell what ALPN chose may be speaking either version, so it is no use. */
async function dialOpenly(route: Route, { settings }: Call, signal: AbortSignal): Promise<Socket> {
  const socket = await dial(route, settings, signal);
  if (!route.http2 || route.tls === undefined || "alpn" in socket) return socket;
  socket.close();
  return await dial({ ...route, http2: false }, settings, signal);
}
