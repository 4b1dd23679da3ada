import { ReadAbortedError, TimeoutError } from "../../errors.ts";
import { onAbort } from "../../internal/abort.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { captureContext } from "../../internal/host/context.ts";
import { Deferred } from "../../internal/promises.ts";
import { Queue } from "../../internal/queue.ts";
import { handshakeTime } from "../../transport/handshake_time.ts";
import type { Socket } from "../../transport/types.ts";
import { type ClientSessionOwner, Http1ClientSession } from "../http1/client_session.ts";
import { dial } from "./_dial.ts";
import { type Route, sameWay } from "./_route.ts";
import type { Call } from "./call.ts";

/** How long a call waited for its connection, in ms. */
export interface Waits {
  readonly queued: number;
  readonly connect: number;
  readonly tls: number;
}

/** A session that is one call's to use. */
export interface Lease {
  readonly session: Http1ClientSession;
  readonly waits: Waits;
}

const NO_WAITS: Waits = { queued: 0, connect: 0, tls: 0 };

/** A client's connections, grouped by route. */
export class Pool {
  readonly #groupsByOrigin = new Map<string, Group[]>();
  #closedWith: Error | undefined;
  #closing: AbortController | undefined;

  /** Aborts, with the error that calls then fail with, when the pool is closed. */
  get closed(): AbortSignal {
    this.#closing ??= new AbortController();
    if (this.#closedWith !== undefined) this.#closing.abort(this.#closedWith);
    return this.#closing.signal;
  }

  groupFor(route: Route): Group {
    if (this.#closedWith !== undefined) throw this.#closedWith;
    const key = route.origin.href;
    const groups = this.#groupsByOrigin.get(key) ?? [];
    for (const group of groups) if (sameWay(group.route, route)) return group;
    const group: Group = new Group(route, () => {
      const others = this.#groupsByOrigin.get(key)?.filter((each) => each !== group) ?? [];
      if (others.length > 0) this.#groupsByOrigin.set(key, others);
      else this.#groupsByOrigin.delete(key);
    });
    this.#groupsByOrigin.set(key, [...groups, group]);
    return group;
  }

  /** For good, so that a call that is between two requests, or has yet to make its first, fails too. */
  close(): void {
    const reason = new ReadAbortedError("CLIENT_CLOSED", "Cannot finish the call: its client has been closed");
    this.#closedWith = reason;
    this.#closing?.abort(reason);
    for (const group of [...this.#groupsByOrigin.values()].flat()) group.close(reason);
  }
}

/** A call that needs a connection: first in the queue, then perhaps while one is dialled for it. */
class Claimant {
  readonly call: Call;
  readonly wantsNew: boolean;
  readonly lease: Deferred<Lease> = new Deferred();
  settled = false;
  /** The dial may start when another call makes room, and runs the callbacks of this one. */
  readonly #context = captureContext();
  readonly #queuedAt = performance.now();
  #dialledAt: number | undefined;
  #dialling: AbortController | undefined;
  readonly #stopListening: (() => void) | undefined;

  constructor(call: Call, wantsNew: boolean, onAborted: () => void) {
    this.call = call;
    this.wantsNew = wantsNew;
    this.#stopListening = call.signal && onAbort(call.signal, (reason) => {
      this.fail(reason);
      onAborted();
    });
  }

  /** If the claimant fails meanwhile, `onGivenUp` is called and whatever is open closes. */
  dial(route: Route, onGivenUp: () => void): Promise<Socket> {
    const { signal } = this.#dialling = new AbortController();
    signal.addEventListener("abort", onGivenUp);
    this.#dialledAt = performance.now();
    return this.#context.run(() => dial(route, this.call.settings, signal));
  }

  grant(session: Http1ClientSession, tls = 0): void {
    this.settled = true;
    this.#stopListening?.();
    const now = performance.now();
    const dialledAt = this.#dialledAt ?? now;
    const waits = { queued: dialledAt - this.#queuedAt, connect: Math.max(0, now - dialledAt - tls), tls };
    this.lease.resolve({ session, waits });
  }

  fail(reason: unknown): void {
    this.settled = true;
    this.#stopListening?.();
    this.lease.reject(reason);
    this.#dialling?.abort(reason);
  }
}

/** The connections on one route, and the calls that wait for one, first come, first served. */
export class Group implements ClientSessionOwner {
  readonly route: Route;
  readonly #onEmpty: () => void;
  readonly #sessions = new Set<Http1ClientSession>();
  /** The most recently used is last: it is the least likely to have been closed, and lets the others expire. */
  readonly #idle: Http1ClientSession[] = [];
  readonly #dialling = new Set<Claimant>();
  readonly #waiting = new Queue<Claimant>();

  constructor(route: Route, onEmpty: () => void) {
    this.route = route;
    this.#onEmpty = onEmpty;
  }

  /** Gives an idle connection, unless `wantsNew`; or else dials or waits for one. */
  acquire(call: Call, wantsNew: boolean): Lease | Promise<Lease> {
    if (!wantsNew && this.#waiting.length === 0 && this.#idle.at(-1)?.claim()) {
      return { session: this.#idle.pop() as Http1ClientSession, waits: NO_WAITS };
    }
    // The call behind one that gives up may have a higher limit.
    const claimant = new Claimant(call, wantsNew, () => this.#dispatch());
    this.#waiting.push(claimant);
    this.#dispatch();
    return claimant.lease.promise;
  }

  close(reason: unknown): void {
    for (let claimant; (claimant = this.#waiting.shift());) claimant.fail(reason);
    for (const claimant of this.#dialling) claimant.fail(reason);
    for (const session of this.#sessions) session.close(reason);
  }

  onIdle(session: Http1ClientSession): void {
    this.#idle.push(session);
    if (this.#waiting.length > 0) this.#dispatch();
  }

  onGone(session: Http1ClientSession): void {
    this.#sessions.delete(session);
    const idleAt = this.#idle.lastIndexOf(session);
    if (idleAt !== -1) this.#idle.splice(idleAt, 1);
    this.#dispatch();
  }

  #dispatch(): void {
    for (let claimant; (claimant = this.#waiting.first);) {
      const spare = this.#idle.at(-1);
      const hasRoom = this.#sessions.size + this.#dialling.size < claimant.call.settings.maxConnections;
      // One that shares a signal with the call that made room is about to hear of the abort too.
      if (claimant.settled || claimant.call.signal?.aborted) this.#waiting.shift();
      else if (spare !== undefined && !claimant.wantsNew && spare.claim()) {
        this.#waiting.shift();
        claimant.grant(this.#idle.pop() as Http1ClientSession);
      } else if (hasRoom) {
        this.#waiting.shift();
        this.#dialFor(claimant);
      } else if (spare === undefined) return;
      else {
        this.#idle.pop();
        this.#sessions.delete(spare);
        spare.discard();
      }
    }
    if (this.#sessions.size + this.#dialling.size === 0) this.#onEmpty();
  }

  #dialFor(claimant: Claimant): void {
    const { settings } = claimant.call;
    const isStall = settings.timeout !== NEVER &&
      (settings.connectTimeout === NEVER || settings.timeout < settings.connectTimeout);
    const deadline = new Countdown((limit) => {
      const { origin, proxy } = this.route;
      const way = proxy === undefined ? "" : ` through the proxy ${proxy.name}`;
      const option = isStall ? "timeout" : "connectTimeout";
      const message = `Cannot connect to ${origin.href}${way} within ${limit} ms (${option})`;
      claimant.fail(new TimeoutError("CONNECT_TIMEOUT", message));
    });
    const finish = () => {
      deadline.stop();
      this.#dialling.delete(claimant);
      this.#dispatch();
    };
    this.#dialling.add(claimant);
    deadline.start(isStall ? settings.timeout : settings.connectTimeout);
    claimant.dial(this.route, finish).then((socket) => {
      if (claimant.settled) return socket.close();
      const session = new Http1ClientSession(socket, this.route, this);
      this.#sessions.add(session);
      claimant.grant(session, handshakeTime(socket));
      finish();
    }, (error) => claimant.fail(error));
  }
}
