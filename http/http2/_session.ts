// One connection, for either side: it reads frames, and hands each to its stream or answers it (RFC 9113).
import { Countdown } from "../../internal/clock.ts";
import { ignore } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import type { HttpHeaderKind } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import type { Pipe, PipeListener } from "../wire/pipe.ts";
import { BlockReader } from "./_block_reader.ts";
import { FloodGuard } from "./_flood_guard.ts";
import { FrameReader } from "./_frame_reader.ts";
import { writeSettings } from "./_frame_writer.ts";
import {
  ACK,
  CONTINUATION,
  DATA,
  END_STREAM,
  FLOW_CONTROL_ERROR,
  GOAWAY,
  HEADERS,
  INTERNAL_ERROR,
  LARGEST_31_BITS,
  NO_ERROR,
  PING,
  PREFACE,
  PRIORITY,
  PROTOCOL_ERROR,
  PUSH_PROMISE,
  RST_STREAM,
  SETTINGS,
  STREAM_CLOSED,
  WINDOW_UPDATE,
} from "./_protocol.ts";
import { RecentResets } from "./_recent_resets.ts";
import { Http2Sender } from "./_sender.ts";
import { PeerSettings, type SessionTerms, settingsFor } from "./_settings.ts";
import type { Stream, StreamOwner } from "./_stream.ts";
import { StreamTable } from "./_stream_table.ts";
import { Violation } from "./_violation.ts";
import { Windows } from "./_windows.ts";
import type { Field } from "./hpack/field.ts";

/** Reading waits while this much is unsent. A client goes on for longer, so that the two never wait for each other. */
const MOST_UNSENT = { Request: 256 * 1024, Response: 16 * 2 ** 20 } as const;
/** How long a peer that broke the protocol gets to read why, in ms. */
const LINGER_AFTER_ERROR = 1000;

export abstract class Http2Session<S extends Stream> implements PipeListener, StreamOwner {
  readonly limits: Limits;
  readonly receives: HttpHeaderKind;
  readonly sender: Http2Sender;
  readonly windows: Windows;
  /** Whether it reads and writes no more frames. Its socket may still be closing. */
  isOver = false;
  /** The number of header blocks and of DATA frames with content that have come. */
  arrivals = 0;

  protected readonly pipe: Pipe;
  protected readonly streams: StreamTable<S> = new StreamTable();
  protected readonly peer: PeerSettings = new PeerSettings();
  /** The highest stream identifier that has been used. Only clients open streams. */
  protected lastId = 0;

  readonly #frame = new FrameReader();
  readonly #blocks = new BlockReader();
  readonly #resets = new RecentResets();
  readonly #guard: FloodGuard;
  #dataFrames = 0;
  #isPaused = false;
  #linger: Countdown | undefined;

  /** Takes over `pipe`, and sends this side's preface. If the pipe has input already, call `onInput`. */
  constructor(pipe: Pipe, terms: SessionTerms) {
    this.pipe = pipe;
    this.limits = terms.limits;
    this.receives = terms.receives;
    this.sender = new Http2Sender(pipe.outbox, this.streams);
    this.windows = new Windows(this.sender, terms.window);
    this.#guard = new FloodGuard(terms.maxStreams);
    // It shares a write with the first messages.
    pipe.outbox.corkForTurn();
    if (terms.receives === "Response") pipe.outbox.addByteString(PREFACE);
    writeSettings(pipe.outbox, settingsFor(terms));
    this.windows.open();
    pipe.drive(this);
    pipe.setReadAhead(true);
    pipe.refill();
  }

  /** The peer takes no new streams, and has not processed those past `lastId`. It may come more than once. */
  protected abstract onGoAway(lastId: number, errorCode: number): void;
  /** `isOver` has been set, and the streams are about to fail with `failure`. Called once. */
  protected abstract onOver(failure: unknown): void;

  /** The peer has opened a stream. */
  protected onNewStream(id: number, _fields: readonly Field[], _isEnd: boolean): void {
    throw unopened(id);
  }

  /** All frames that have come are read. What is sent now shares a write with their answers. */
  protected onFramesRead(): void {}
  /** `peer` has changed. */
  protected onSettings(): void {}
  /** A stream has left `streams`. */
  protected onStreamClosed(): void {}

  get socket(): Socket {
    return this.pipe.socket;
  }

  /** Whether it waits for the rest of a header block. */
  protected get midHeader(): boolean {
    return !this.#isPaused && (this.#blocks.openOn !== 0 || this.#frame.midHeaders);
  }

  attach(id: number, stream: Stream): number {
    this.lastId = id;
    this.streams.add(stream as S);
    return this.peer.window;
  }

  detach(id: number, errorCode: number | undefined): void {
    this.streams.delete(id);
    if (this.isOver) return;
    if (errorCode !== undefined) this.sendReset(id, errorCode);
    if (!this.isOver) this.onStreamClosed();
  }

  onInput(): void {
    const { pipe } = this;
    if (!this.isOver && !this.#isPaused) {
      this.sender.hold();
      try {
        this.#readFrames();
        if (!this.isOver) this.onFramesRead();
      } catch (error) {
        this.fail(error);
      }
      this.sender.release();
      if (pipe.ended && !this.#isPaused) this.end(0, pipe.failure);
    }
    if (!this.isOver) return;
    pipe.inbox.clear();
    if (pipe.ended && (!pipe.endedCleanly || this.#linger !== undefined)) pipe.close();
  }

  onWriteFailure(error: unknown): void {
    this.pipe.close(error);
  }

  onClose(): void {
    this.#linger?.stop();
    if (!this.isOver) this.#dropStreams(this.pipe.failure);
  }

  protected sendReset(id: number, errorCode: number): void {
    this.#resets.add(id);
    this.sender.control(RST_STREAM, 0, id, errorCode);
  }

  protected sendGoAway(errorCode: number = NO_ERROR): void {
    if (!this.isOver) this.sender.control(GOAWAY, 0, 0, this.lastAccepted, errorCode);
  }

  /** The last of the peer's streams that may have been processed. */
  protected get lastAccepted(): number {
    return 0;
  }

  /** Ends the connection for an error, and tells the peer which (section 5.4.1). */
  protected fail(error: unknown): void {
    this.sendGoAway(error instanceof Violation ? error.errorCode : INTERNAL_ERROR);
    this.end(LINGER_AFTER_ERROR, error);
    this.#closeIn(LINGER_AFTER_ERROR);
  }

  /**
   * Fails what streams there are, sends what is in the outbox, and closes. Closing a socket that still gets data resets
   * it, which can wipe what the peer has yet to read, so the peer gets `linger` ms to close first.
   */
  protected end(linger: number, failure?: unknown): void {
    const { pipe } = this;
    if (this.isOver) return;
    this.#dropStreams(failure);
    pipe.inbox.clear();
    pipe.refill();
    const close = () => pipe.close();
    pipe.outbox.end().then(() => linger === 0 || pipe.ended ? close() : this.#closeIn(linger), close);
  }

  /** Counts something that cost work and moved no message. Throws a `Violation` if there has been too much of it. */
  #spend(): void {
    this.#guard.spend(this.sender.frames + this.#dataFrames);
  }

  #closeIn(linger: number): void {
    if (!this.pipe.closed) (this.#linger ??= new Countdown(() => this.pipe.close())).startSteady(linger);
  }

  #dropStreams(failure: unknown): void {
    this.isOver = true;
    this.onOver(failure);
    for (const stream of this.streams.values()) stream.lose(failure);
  }

  #readFrames(): void {
    const { inbox, outbox } = this.pipe;
    const frame = this.#frame;
    const mostUnsent = MOST_UNSENT[this.receives];
    while (!this.isOver) {
      if (outbox.size > mostUnsent) return this.#pause();
      if (frame.next()) {
        const resets = this.#resets.count;
        this.#receive(frame);
        // A frame that makes this side reset a stream counts like a reset of the peer's own.
        if (resets !== this.#resets.count) this.#spend();
      } else if (inbox.length > 0) {
        frame.feed(inbox.piece.subarray(inbox.offset));
        inbox.advanceTo(inbox.piece.length);
      } else return;
    }
  }

  /** A peer that asks and does not read is served no more until it does. */
  #pause(): void {
    this.#isPaused = true;
    this.#frame.keep();
    this.pipe.outbox.flush().then(() => {
      this.#isPaused = false;
      this.onInput();
      this.pipe.refill();
    }, ignore);
  }

  #receive(frame: FrameReader): void {
    const { type, streamId: id } = frame;
    if (!this.peer.known && (type !== SETTINGS || (frame.flags & ACK) !== 0)) {
      throw new Violation(PROTOCOL_ERROR, "something else before its settings");
    }
    this.#blocks.checkOrder(frame);
    if (type === HEADERS || type === CONTINUATION) return this.#receiveBlock(frame);
    if (type === DATA) return this.#receiveData(frame);
    this.#spend();
    if (type === WINDOW_UPDATE) this.#widen(id, frame.word(0) & LARGEST_31_BITS);
    else if (type === RST_STREAM) this.#streamOf(id)?.receiveReset(frame.word(0));
    else if (type === GOAWAY) this.onGoAway(frame.word(0) & LARGEST_31_BITS, frame.word(4));
    else if (type === PUSH_PROMISE) throw new Violation(PROTOCOL_ERROR, "a push");
    else if (type === SETTINGS && (frame.flags & ACK) === 0) this.#receiveSettings(frame);
    else if (type === PING && (frame.flags & ACK) === 0) {
      this.sender.control(PING, ACK, 0, frame.word(0), frame.word(4));
    } else if (type === PRIORITY && (frame.word(0) & LARGEST_31_BITS) === id) {
      this.#refuse(id, PROTOCOL_ERROR, SELF_DEPENDENT);
    }
  }

  #receiveBlock(frame: FrameReader): void {
    const id = frame.streamId;
    const blocks = this.#blocks;
    const stream = id > this.lastId ? undefined : this.streams.get(id);
    if (id % 2 === 0) throw unopened(id);
    // Even a block that nobody wants changes the table.
    const fields = blocks.read(frame, stream?.limits ?? this.limits);
    if (fields === undefined) return this.#spend();
    this.arrivals++;
    if (id > this.lastId) this.onNewStream(id, fields, blocks.isEnd);
    else if (stream === undefined) {
      if (!this.#resets.has(id)) throw new Violation(STREAM_CLOSED, `a header on the closed stream ${id}`);
      this.#spend();
    } else if (!blocks.dependsOnItself) stream.receiveHeaders(fields, blocks.isEnd);
    if (blocks.dependsOnItself) this.#refuse(id, PROTOCOL_ERROR, SELF_DEPENDENT);
  }

  #receiveData(frame: FrameReader): void {
    const id = frame.streamId;
    const stream = this.#streamOf(id);
    const hasContent = frame.end > frame.start;
    if (hasContent) this.arrivals++;
    else if (stream === undefined || (frame.flags & END_STREAM) === 0) this.#spend();
    this.windows.count(frame.size);
    if (stream !== undefined) stream.receiveData(frame);
    else if (!this.#resets.has(id)) this.sendReset(id, STREAM_CLOSED);
    if (hasContent && stream?.isClosed === false) this.#dataFrames++;
  }

  #receiveSettings(frame: FrameReader): void {
    const before = this.peer.window;
    this.peer.read(frame, this.sender.encoder, this.receives === "Request");
    this.sender.control(SETTINGS, ACK, 0);
    const change = this.peer.window - before;
    for (const stream of change === 0 ? [] : this.streams.values()) {
      if (!stream.widen(change)) throw new Violation(FLOW_CONTROL_ERROR, TOO_WIDE);
    }
    this.onSettings();
  }

  #widen(id: number, increment: number): void {
    const stream = id === 0 ? undefined : this.#streamOf(id);
    if (id !== 0 && stream === undefined) return;
    if (increment === 0) this.#refuse(id, PROTOCOL_ERROR, "a window update of 0");
    else if (!(stream ?? this.sender).widen(increment)) this.#refuse(id, FLOW_CONTROL_ERROR, TOO_WIDE);
  }

  /** Gives nothing for a stream that has closed, and throws for one that was never opened. */
  #streamOf(id: number): S | undefined {
    if (this.#isUnopened(id)) throw unopened(id);
    return this.streams.get(id);
  }

  /** An error of one stream, or else of the connection, since only a stream that was opened can be reset. */
  #refuse(id: number, errorCode: number, problem: string): void {
    if (this.#isUnopened(id)) throw new Violation(errorCode, problem);
    this.streams.get(id)?.refuse(errorCode, problem);
  }

  #isUnopened(id: number): boolean {
    return id % 2 === 0 || id > this.lastId;
  }
}

const SELF_DEPENDENT = "a stream that depends on itself";
const TOO_WIDE = "a window past 2^31 - 1";

function unopened(id: number): Violation {
  return new Violation(PROTOCOL_ERROR, `a frame on stream ${id}, which is not open`);
}
