import { Queue } from "../../internal/queue.ts";
import { handshakeTime } from "../../transport/handshake_time.ts";
import type { Socket } from "../../transport/types.ts";
import { Http1ClientSession } from "../http1/client_session.ts";
import { Http2ClientSession } from "../http2/client_session.ts";
import type { ClientSession, SessionOwner } from "../message/client_session.ts";
import { Claimant, type Lease, type Need, type Waits } from "./_claimant.ts";
import type { Route } from "./_route.ts";
import type { Call } from "./call.ts";

const NO_WAITS: Waits = { queued: 0, connect: 0, tls: 0 };

/** The connections on one route, and the calls that wait for one, first come, first served. */
export class Group implements SessionOwner {
  readonly route: Route;
  readonly #onEmpty: () => void;
  readonly #sessions = new Set<ClientSession>();
  /** Those with room. The most recently used is last: it is the least likely to have closed, and lets others expire. */
  readonly #ready: ClientSession[] = [];
  readonly #dialling = new Set<Claimant>();
  readonly #waiting = new Queue<Claimant>();
  /** Whether the next connection is likely to speak HTTP/2, so that calls had better share it than each dial one. */
  #expectsHttp2: boolean;
  /** The connection that the queue is to share: the claimant that dials it, and then its session while that opens. */
  #awaited: Claimant | ClientSession | undefined;

  constructor(route: Route, onEmpty: () => void) {
    this.route = route;
    this.#onEmpty = onEmpty;
    this.#expectsHttp2 = route.http2;
  }

  /** Gives a connection that has room and meets the `need`; or else dials or waits for one. */
  acquire(call: Call, need: Need): Lease | Promise<Lease> {
    const session = need === "any" && this.#waiting.length === 0 ? this.#claim() : undefined;
    if (session !== undefined) return { session, waits: NO_WAITS };
    const claimant: Claimant = new Claimant(call, this.route, need, (isLate) => this.#onGivenUp(claimant, isLate));
    if (this.#awaited !== undefined) claimant.startClock();
    this.#waiting.push(claimant);
    this.#dispatch();
    return claimant.lease.promise;
  }

  close(reason: unknown): void {
    this.#failQueue(reason);
    for (const claimant of this.#dialling) claimant.fail(reason);
    for (const session of this.#sessions) session.close(reason);
  }

  onIdle(session: ClientSession): void {
    this.#ready.push(session);
    if (this.#waiting.length > 0) this.#dispatch();
  }

  onChange(session: ClientSession): void {
    if (!session.hasRoom) this.#unlist(session);
    else if (!this.#ready.includes(session)) this.#ready.push(session);
    if (session === this.#awaited && !session.isOpening) this.#await(undefined);
    if (this.#waiting.length > 0) this.#dispatch();
  }

  onGone(session: ClientSession): void {
    this.#sessions.delete(session);
    this.#unlist(session);
    // The queue's clocks run on, so that its calls do not sit out one failure after another.
    if (session === this.#awaited) this.#awaited = undefined;
    this.#dispatch();
  }

  #claim(): ClientSession | undefined {
    const session = this.#ready.at(-1);
    if (!session?.claim()) return undefined;
    if (!session.hasRoom) this.#ready.pop();
    return session;
  }

  #unlist(session: ClientSession): void {
    const at = this.#ready.lastIndexOf(session);
    if (at !== -1) this.#ready.splice(at, 1);
  }

  #dispatch(): void {
    for (let claimant; (claimant = this.#waiting.first);) {
      // One that shares a signal with the call that made room is about to hear of the abort too.
      if (claimant.settled || claimant.call.signal?.aborted) {
        this.#waiting.shift();
        continue;
      }
      const { need, call } = claimant;
      const spare = this.#ready.at(-1);
      const mayDial = this.#sessions.size + this.#dialling.size < call.settings.maxConnections;
      const willDo = need === "any" || (spare?.isBusy && (need === "live" || !mayDial));
      const session = willDo ? this.#claim() : undefined;
      if (session !== undefined) this.#waiting.shift()?.grant(session);
      else if (this.#awaited !== undefined) return;
      else if (mayDial) this.#dialFor(this.#waiting.shift() as Claimant);
      else if (spare === undefined) return;
      else {
        this.#ready.pop();
        this.#sessions.delete(spare);
        spare.discard();
      }
    }
    if (this.#sessions.size + this.#dialling.size === 0) this.#onEmpty();
  }

  #dialFor(claimant: Claimant): void {
    this.#dialling.add(claimant);
    if (this.#expectsHttp2) this.#await(claimant);
    claimant.dial().then((socket) => {
      if (claimant.settled) return socket.close();
      const session = this.#sessionOn(socket, claimant.call);
      this.#dialling.delete(claimant);
      this.#sessions.add(session);
      if (claimant === this.#awaited) this.#await(session.isOpening ? session : undefined);
      claimant.grant(session, handshakeTime(socket));
      this.#dispatch();
    }, (error) => {
      if (claimant.settled) return;
      if (claimant === this.#awaited) this.#failQueue(error);
      claimant.fail(error);
      this.#onGivenUp(claimant, false);
    });
  }

  #sessionOn(socket: Socket, { settings }: Call): ClientSession {
    const { route } = this;
    // Without TLS to the origin, any ALPN of the socket is a proxy's.
    this.#expectsHttp2 = route.http2 && (route.tls === undefined || socket.alpn === "h2");
    return this.#expectsHttp2
      ? new Http2ClientSession(socket, route.origin, settings.limits, this)
      : new Http1ClientSession(socket, route, this);
  }

  /** A call behind the one that gave up may have a higher limit, or may have to dial in its place. */
  #onGivenUp(claimant: Claimant, isLate: boolean): void {
    this.#dialling.delete(claimant);
    // A session that stays mute must not hold up every call to come.
    if (this.#awaited instanceof Claimant ? this.#awaited === claimant : isLate) this.#awaited = undefined;
    this.#dispatch();
  }

  /** The wait for a connection that is being made has a time limit, and the wait for room has none. */
  #await(connection: Claimant | ClientSession | undefined): void {
    this.#awaited = connection;
    for (let left = this.#waiting.length; left > 0; left--) {
      const claimant = this.#waiting.shift() as Claimant;
      if (claimant.settled) continue;
      if (connection === undefined) claimant.stopClock();
      else claimant.startClock();
      this.#waiting.push(claimant);
    }
  }

  #failQueue(reason: unknown): void {
    for (let claimant; (claimant = this.#waiting.shift());) claimant.fail(reason);
  }
}
