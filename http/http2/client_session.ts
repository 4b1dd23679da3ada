import { Countdown } from "../../internal/clock.ts";
import type { Socket } from "../../transport/types.ts";
import type { ClientCarrier } from "../message/carrier.ts";
import type { ClientSession, SessionOwner } from "../message/client_session.ts";
import type { Limits } from "../message/limits.ts";
import type { Origin } from "../message/url.ts";
import { Pipe } from "../wire/pipe.ts";
import { ClientStream, type ClientStreamOwner, HTTP_1_1_REQUIRED_CODE } from "./_client_stream.ts";
import { HTTP_1_1_REQUIRED, LARGEST_31_BITS, PING, PROTOCOL_ERROR } from "./_protocol.ts";
import { Http2Session } from "./_session.ts";
import { Violation } from "./_violation.ts";

export { HTTP_1_1_REQUIRED_CODE };

/** What a server can make the client hold for each response that nobody reads. */
const STREAM_WINDOW = 256 * 1024;
/** However many the server allows. */
const MOST_STREAMS = 1000;
/** A server that refuses this many streams in a row is not about to take one. */
const MOST_REFUSALS = 2;
const IDLE_TIME = 30_000;
/** How long a connection that may be dead gets to answer a PING, in ms. */
const PROBE_TIME = 1000;
/** A server that answers and closes makes a write fail before its answer has been read. */
const ANSWER_TIME_AFTER_FAILED_WRITE = 1000;

/** A connection of the pool's, which calls share. It lets the process exit while none of them waits for it. */
export class Http2ClientSession extends Http2Session<ClientStream> implements ClientSession, ClientStreamOwner {
  readonly origin: Origin;
  idled = 0;
  needsHttp1 = false;
  /** Whether it takes no new streams, and closes when those that it has are over. */
  isRetired = false;
  farewell: number | undefined;

  #owner: SessionOwner | undefined;
  /** The calls that have room here, with a stream or about to open one. It is made for the first. */
  #calls = 1;
  #waiters = 0;
  #refusals = 0;
  #idleSince = 0;
  readonly #expiry = new Countdown(() => this.retire(), true);
  readonly #probe = new Countdown(() => this.retire(), true);
  #isProbing = false;
  #grace: Countdown | undefined;

  constructor(socket: Socket, origin: Origin, limits: Limits, owner: SessionOwner) {
    super(new Pipe(socket), { receives: "Response", limits, window: STREAM_WINDOW, maxStreams: MOST_STREAMS });
    this.origin = origin;
    this.#owner = owner;
  }

  get hasRoom(): boolean {
    return !this.isRetired && this.#calls < this.#mostCalls;
  }

  get isBusy(): boolean {
    return this.#calls > 0;
  }

  get isOpening(): boolean {
    return !this.isRetired && this.#mostCalls === 0;
  }

  get isReused(): boolean {
    return this.lastId > 0;
  }

  /** Only the first call goes before the server's settings, so that no body is spent on a stream past its limit. */
  get #mostCalls(): number {
    return this.peer.known ? Math.min(this.peer.maxStreams, MOST_STREAMS) : 0;
  }

  claim(): boolean {
    // The countdown stands still while the process is blocked.
    if (this.#calls === 0 && (this.idled = Date.now() - this.#idleSince) > IDLE_TIME) return false;
    if (this.#calls++ === 0) this.#expiry.pause();
    else this.idled = 0;
    return true;
  }

  open(): ClientCarrier {
    return new ClientStream(this);
  }

  close(reason?: unknown): void {
    this.sendGoAway();
    this.#hangUp(reason);
  }

  discard(): void {
    this.#owner = undefined;
    this.close();
  }

  nextId(): number {
    const id = this.lastId === 0 ? 1 : this.lastId + 2;
    if (id === LARGEST_31_BITS) this.retire();
    return id;
  }

  countWaiter(change: 1 | -1): void {
    if ((this.#waiters += change) === change) this.socket.ref?.();
    // Until the settings have come, calls in the pool's queue wait for it too.
    else if (this.#waiters === 0 && this.peer.known) this.socket.unref?.();
  }

  release(wasRefused: boolean): void {
    this.#calls--;
    this.#refusals = wasRefused ? this.#refusals + 1 : 0;
    if (this.isRetired || this.#refusals === MOST_REFUSALS) return this.retire();
    if (this.#calls === 0) {
      this.#idleSince = Date.now();
      this.#expiry.start(IDLE_TIME);
    }
    this.#owner?.onChange(this);
  }

  retire(): void {
    if (this.isOver) return;
    this.isRetired = true;
    if (this.#calls === 0) this.close();
    else this.#owner?.onChange(this);
  }

  probe(): void {
    if (this.isRetired || this.#isProbing) return;
    this.#isProbing = true;
    this.#probe.start(PROBE_TIME);
    this.sender.control(PING, 0, 0, 0, 0);
  }

  override onWriteFailure(error: unknown): void {
    (this.#grace = new Countdown(() => this.#hangUp(error))).startSteady(ANSWER_TIME_AFTER_FAILED_WRITE);
    this.retire();
  }

  protected override onFramesRead(): void {
    this.#isProbing = false;
    this.#probe.pause();
  }

  protected override onSettings(): void {
    if (this.#waiters === 0) this.socket.unref?.();
    this.#owner?.onChange(this);
  }

  /** RFC 9113, section 6.8. */
  protected onGoAway(lastId: number, errorCode: number): void {
    this.farewell = errorCode;
    this.needsHttp1 ||= errorCode === HTTP_1_1_REQUIRED;
    this.retire();
    for (const stream of this.streams.values()) if (stream.id > lastId) stream.turnDown();
  }

  protected onOver(failure: unknown): void {
    this.isRetired = true;
    this.#expiry.stop();
    this.#probe.stop();
    this.#grace?.stop();
    this.#hangUp(failure);
    this.#owner?.onGone(this);
  }

  protected override fail(error: unknown): void {
    const isStranger = error instanceof Violation && !this.peer.known;
    super.fail(isStranger ? new Violation(PROTOCOL_ERROR, "no settings first, so it may not speak HTTP/2") : error);
  }

  /** A client has nothing to linger for: its last frames go if the socket takes them at once. */
  #hangUp(reason: unknown): void {
    this.pipe.outbox.uncork();
    this.pipe.close(reason);
  }
}
