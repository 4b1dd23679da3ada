import { ProtocolError, TlsError } from "../../errors.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { requestFault } from "../message/fault.ts";
import type { ServerSession, ServerSessionOwner } from "../message/server_session.ts";
import type { Pipe } from "../wire/pipe.ts";
import { DEFAULT_WINDOW, ENHANCE_YOUR_CALM, PREFACE, PROTOCOL_ERROR, REFUSED_STREAM } from "./_protocol.ts";
import { ServerStream, type ServerStreamOwner } from "./_server_stream.ts";
import { Http2Session } from "./_session.ts";
import { Violation } from "./_violation.ts";
import type { Field } from "./hpack/field.ts";

export { PREFACE };

/** What a client can make the server hold for each stream whose handler does not read. */
const STREAM_WINDOW = 128 * 1024;
// A client closes when it has read to the end. These bound the wait for that, in ms: the long one is for a client that
// may still be reading a large response, and so sending window updates.
const LINGER = 250;
const LINGER_AFTER_BULK = 5000;

/** Serves the streams of one connection. */
export class Http2ServerSession extends Http2Session<ServerStream> implements ServerSession, ServerStreamOwner {
  readonly host: ServerSessionOwner;
  isDraining = false;

  readonly #maxStreams: number;
  readonly #idle = new Countdown(() => this.#drain());
  #headerClock: Countdown | undefined;
  /** The value of `arrivals` when `#headerClock` was started for the block that is coming, or else -1. */
  #timedBlock = -1;
  #prefaceRead = 0;
  #lastAccepted = 0;
  /** The streams that are open, or were reset and still have a handler running. */
  #slotsUsed = 0;
  /** Handlers start once the input at hand has been read, by when small bodies, and quick resets, are known. */
  readonly #unstarted: ServerStream[] = [];
  #bytesWhenIdle = 0;
  #bulkSentAt = 0;

  /** Takes over `pipe`. If that has input already, call `onInput`. `headerTime` is left for the first header. */
  constructor(pipe: Pipe, host: ServerSessionOwner, maxStreams: number, headerTime: number) {
    super(pipe, { receives: "Request", limits: host.limits, window: STREAM_WINDOW, maxStreams });
    this.host = host;
    this.#maxStreams = maxStreams;
    pipe.limitStalls(NEVER, host.timeouts.write);
    this.#idle.start(headerTime);
  }

  shutDown(): void {
    this.#drain();
    for (const stream of this.streams.values()) stream.onShutdown();
  }

  /** No response looks complete without its last frame, so a plain close will do. */
  cutOff(): void {
    this.pipe.close();
  }

  freeSlot(): void {
    this.#slotsUsed--;
  }

  raised(error: unknown): boolean {
    return this.pipe.raised(error);
  }

  override onInput(): void {
    const { inbox } = this.pipe;
    while (this.#prefaceRead < PREFACE.length && inbox.length > 0 && !this.isOver) {
      if (inbox.data(1)![0] !== PREFACE.charCodeAt(this.#prefaceRead++)) {
        this.fail(new Violation(PROTOCOL_ERROR, "something other than the preface"));
      }
    }
    super.onInput();
  }

  override onClose(): void {
    super.onClose();
    this.host.forget(this);
  }

  protected override get lastAccepted(): number {
    return this.#lastAccepted;
  }

  protected override onNewStream(id: number, fields: readonly Field[], isEnd: boolean): void {
    // Handlers that answer at once make room.
    if (this.#slotsUsed >= this.#maxStreams) this.#startHandlers();
    if (this.isOver) return;
    this.lastId = id;
    if (this.#slotsUsed >= this.#maxStreams || this.isDraining) return this.sendReset(id, REFUSED_STREAM);
    const stream = new ServerStream(this);
    this.#lastAccepted = id;
    this.#slotsUsed++;
    this.#idle.pause();
    stream.open(id);
    stream.receiveHeaders(fields, isEnd);
    if (!stream.isClosed) this.#unstarted.push(stream);
  }

  protected override onFramesRead(): void {
    this.#startHandlers();
    if (this.isOver || !this.midHeader) {
      this.#timedBlock = -1;
      this.#headerClock?.pause();
    } else if (this.#timedBlock !== this.arrivals) {
      this.#timedBlock = this.arrivals;
      (this.#headerClock ??= new Countdown((limit) => this.#onSlowHeader(limit))).start(this.host.timeouts.header);
    }
  }

  protected onGoAway(): void {
    this.#drain();
  }

  protected override onStreamClosed(): void {
    if (this.streams.size > 0) return;
    if (this.sender.bytes - this.#bytesWhenIdle > DEFAULT_WINDOW) this.#bulkSentAt = Date.now();
    this.#bytesWhenIdle = this.sender.bytes;
    if (this.isDraining) this.#close();
    else this.#idle.start(this.host.timeouts.keepAlive);
  }

  protected onOver(failure: unknown): void {
    this.isDraining = true;
    this.#idle.stop();
    this.#headerClock?.stop();
    this.#unstarted.length = 0;
    this.pipe.blamePeer(failure);
    if (failure instanceof TlsError) this.host.reportRefusal(failure, true);
  }

  protected override fail(error: unknown): void {
    super.fail(error);
    this.host.reportRefusal(error, error instanceof ProtocolError);
  }

  #startHandlers(): void {
    const unstarted = this.#unstarted;
    for (let i = 0; i < unstarted.length; i++) unstarted[i].start();
    unstarted.length = 0;
  }

  /** No other frame may come in the middle of a block, so the whole connection is stuck. */
  #onSlowHeader(limit: number): void {
    const message = `Cannot read the request: its header took more than ${limit} ms (timeouts.header)`;
    const error = requestFault(408, "HEADER_TIMEOUT", message);
    this.sendGoAway(ENHANCE_YOUR_CALM);
    this.end(LINGER, error);
    this.host.reportRefusal(error, true);
  }

  /** Takes no new streams, and closes once those that it has are done (RFC 9113, section 6.8). */
  #drain(): void {
    if (this.isDraining) return;
    this.isDraining = true;
    this.sendGoAway();
    if (this.streams.size === 0) this.#close();
  }

  #close(): void {
    this.end(Date.now() - this.#bulkSentAt < LINGER_AFTER_BULK ? LINGER_AFTER_BULK : LINGER);
  }
}
