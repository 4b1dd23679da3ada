import { ReadAbortedError, TimeoutError } from "../../errors.ts";
import { onAbort } from "../../internal/abort.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { Deferred } from "../../internal/promises.ts";
import { Queue } from "../../internal/queue.ts";
import { Link, type LinkOwner } from "../http1/client_session.ts";
import { dial } from "./_dial.ts";
import { type Route, sameWay } from "./_route.ts";
import type { Call } from "./call.ts";

/** A client's connections, grouped by route. */
export class Pool {
  readonly #groupsByOrigin = new Map<string, Group[]>();
  #closedWith: Error | undefined;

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
    for (const group of [...this.#groupsByOrigin.values()].flat()) group.close(reason);
  }
}

/** A call that needs a connection: first in the queue, then perhaps while one is dialled for it. */
class Claimant {
  readonly call: Call;
  readonly wantsNew: boolean;
  readonly link: Deferred<Link> = new Deferred();
  dialling: AbortController | undefined;
  settled = false;
  readonly #stopListening: (() => void) | undefined;

  constructor(call: Call, wantsNew: boolean, onAborted: () => void) {
    this.call = call;
    this.wantsNew = wantsNew;
    this.#stopListening = call.signal && onAbort(call.signal, (reason) => {
      this.fail(reason);
      onAborted();
    });
  }

  grant(link: Link): void {
    this.settled = true;
    this.#stopListening?.();
    this.link.resolve(link);
  }

  fail(reason: unknown): void {
    this.settled = true;
    this.#stopListening?.();
    this.link.reject(reason);
    this.dialling?.abort(reason);
  }
}

/** The connections on one route, and the calls that wait for one, first come, first served. */
export class Group implements LinkOwner {
  readonly route: Route;
  readonly #onEmpty: () => void;
  readonly #links = new Set<Link>();
  /** The most recently used is last: it is the least likely to have been closed, and lets the others expire. */
  readonly #idle: Link[] = [];
  readonly #dialling = new Set<Claimant>();
  readonly #waiting = new Queue<Claimant>();

  constructor(route: Route, onEmpty: () => void) {
    this.route = route;
    this.#onEmpty = onEmpty;
  }

  /** Gives an idle connection, unless `wantsNew`; or else dials or waits for one. */
  acquire(call: Call, wantsNew: boolean): Link | Promise<Link> {
    if (!wantsNew && this.#waiting.length === 0 && this.#idle.at(-1)?.claim()) return this.#idle.pop() as Link;
    // The call behind one that gives up may have a higher limit.
    const claimant = new Claimant(call, wantsNew, () => this.#dispatch());
    this.#waiting.push(claimant);
    this.#dispatch();
    return claimant.link.promise;
  }

  close(reason: unknown): void {
    for (let claimant; (claimant = this.#waiting.shift());) claimant.fail(reason);
    for (const claimant of this.#dialling) claimant.fail(reason);
    for (const link of this.#links) link.channel.close(reason);
  }

  onIdle(link: Link): void {
    this.#idle.push(link);
    if (this.#waiting.length > 0) this.#dispatch();
  }

  onGone(link: Link): void {
    this.#links.delete(link);
    const idleAt = this.#idle.lastIndexOf(link);
    if (idleAt !== -1) this.#idle.splice(idleAt, 1);
    this.#dispatch();
  }

  #dispatch(): void {
    for (let claimant; (claimant = this.#waiting.first);) {
      const spare = this.#idle.at(-1);
      const hasRoom = this.#links.size + this.#dialling.size < claimant.call.settings.maxConnections;
      // One that shares a signal with the call that made room is about to hear of the abort too.
      if (claimant.settled || claimant.call.signal?.aborted) this.#waiting.shift();
      else if (spare !== undefined && !claimant.wantsNew && spare.claim()) {
        this.#waiting.shift();
        claimant.grant(this.#idle.pop() as Link);
      } else if (hasRoom) {
        this.#waiting.shift();
        this.#dialFor(claimant);
      } else if (spare === undefined) return;
      else {
        this.#idle.pop();
        this.#links.delete(spare);
        spare.discard();
      }
    }
    if (this.#links.size + this.#dialling.size === 0) this.#onEmpty();
  }

  #dialFor(claimant: Claimant): void {
    const { settings } = claimant.call;
    const { signal } = claimant.dialling = new AbortController();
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
    signal.addEventListener("abort", finish);
    dial(this.route, settings, signal).then((socket) => {
      if (claimant.settled) return socket.close();
      const link = new Link(socket, this);
      this.#links.add(link);
      claimant.grant(link);
      finish();
    }, (error) => claimant.fail(error));
  }
}
