// One stream's life, for either side (RFC 9113, sections 5.1 and 8.1). A subclass makes a carrier of it.
import { ReadAbortedError, TimeoutError, WriteAbortedError } from "../../errors.ts";
import { NEVER } from "../../internal/clock.ts";
import { handled } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import type { Inlet, OutgoingHead, Sink } from "../message/carrier.ts";
import { faultOf } from "../message/fault.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { HttpHeaderKind } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import type { FrameReader } from "./_frame_reader.ts";
import { Block } from "./_headers.ts";
import { Inflow, type InflowOwner } from "./_inflow.ts";
import { Outflow, type OutflowOwner } from "./_outflow.ts";
import { CANCEL, END_STREAM, FLOW_CONTROL_ERROR, PROTOCOL_ERROR, STREAM_CLOSED } from "./_protocol.ts";
import type { Http2Sender } from "./_sender.ts";
import { errorName, Violation } from "./_violation.ts";
import type { Windows } from "./_windows.ts";
import type { HpackEncoder } from "./hpack/encoder.ts";
import type { Field } from "./hpack/field.ts";

/** What a stream needs of its session. */
export interface StreamOwner {
  readonly socket: Socket;
  readonly limits: Limits;
  /** The kind of message that comes in. */
  readonly receives: HttpHeaderKind;
  readonly sender: Http2Sender;
  readonly windows: Windows;
  /** Takes a stream in under `id`, and gives the peer's window for it. */
  attach(id: number, stream: Stream): number;
  /** Lets a stream go. With an `errorCode`, tells the peer to do the same. */
  detach(id: number, errorCode: number | undefined): void;
}

export abstract class Stream<Head extends OutgoingHead = OutgoingHead>
  implements Inlet, Sink<Head>, InflowOwner, OutflowOwner {
  /** 0 until `open`. */
  id = 0;
  limits: Limits;
  readTimeout: number = NEVER;
  writeTimeout: number = NEVER;
  readonly body: Inflow;
  sent = 0;
  sendFailure: unknown;
  /** Whether the peer has yet to end its message, and this side its own. Both are false once the stream has closed. */
  isReceiving = true;
  isSending = true;

  readonly #host: StreamOwner;
  readonly #outflow: Outflow;
  #hasHeader = false;
  #isClosed = false;

  constructor(host: StreamOwner) {
    this.#host = host;
    this.limits = host.limits;
    this.body = new Inflow(this, host.windows);
    this.#outflow = new Outflow(this, host.sender);
  }

  /** Adds the fields of `head` to a block that has begun. True means that the message ends with it, whatever follows. */
  protected abstract encodeHead(head: Head, encoder: HpackEncoder): boolean;
  /** A header block has come before the body: call `beginBody` for the final one. What it throws goes to `onFault`. */
  protected abstract onHeader(fields: readonly Field[], isEnd: boolean): void;
  /** The peer's message has come whole. */
  protected abstract onReceived(): void;
  /**
   * The stream has left its session. Called once, with no `failure` if both messages ended. `peerCode` is there if the
   * peer reset it.
   */
  protected abstract onClose(failure: unknown, peerCode: number | undefined): void;
  abstract onDemand(): void;
  abstract onBodyCancel(reason: unknown): void;

  get protocol(): "h2" {
    return "h2";
  }

  get socket(): Socket {
    return this.#host.socket;
  }

  get unsent(): number {
    return this.#outflow.waiting;
  }

  get dropped(): number {
    return Math.min(this.sent, this.#outflow.dropped);
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  send(
    head: Head | undefined,
    data: string | Uint8Array,
    size: number,
    isEnd: boolean,
    trailers: HeaderFields | undefined,
  ): Promise<void> {
    if (this.sendFailure !== undefined) return handled(Promise.reject(this.sendFailure));
    const { sender } = this.#host;
    this.sent += size;
    if (head !== undefined) {
      sender.encoder.begin();
      const isWhole = this.encodeHead(head, sender.encoder) || (isEnd && size === 0 && trailers === undefined);
      sender.headers(this.id, isWhole);
      if (isWhole) {
        const sent = sender.commit();
        this.onSent();
        return sent;
      }
    }
    return this.isSending ? this.#outflow.send(data, size, isEnd, trailers) : sender.commit();
  }

  /** Joins the session. A client does so in `encodeHead`, since identifiers must reach the peer in order. */
  open(id: number): void {
    this.id = id;
    this.#outflow.widen(this.#host.attach(id, this));
  }

  /** Ends the stream now, and tells the peer if it knows of it. Whatever is pending fails with `reason`. */
  reset(errorCode: number, reason: unknown): void {
    this.#close(reason, reason, errorCode);
  }

  /** Sends no more of a message that has not ended. The stream stays open, for the peer's message. */
  stopSendingWith(reason: unknown): void {
    if (this.isSending) this.#outflow.stop(this.sendFailure ??= reason);
  }

  /** The peer's message is malformed, past a limit, or stalled. */
  onFault(error: unknown): void {
    this.reset(error instanceof TimeoutError ? CANCEL : PROTOCOL_ERROR, error);
  }

  onWriteStall(error: TimeoutError): void {
    this.reset(CANCEL, error);
  }

  onDataSent(): void {
    this.body.noteProgress();
  }

  onSent(): void {
    this.isSending = false;
    if (!this.isReceiving) this.#close();
  }

  receiveHeaders(fields: readonly Field[], isEnd: boolean): void {
    if (!this.isReceiving) return this.refuse(STREAM_CLOSED, "a header after the end of its stream");
    let trailers;
    try {
      if (this.#hasHeader) trailers = new Block(this.#host.receives, this.limits).trailers(fields, isEnd);
      else this.onHeader(fields, isEnd);
    } catch (error) {
      this.onFault(error);
    }
    if (isEnd) this.#endInput(trailers);
  }

  receiveData({ bytes, start, end, size, flags }: FrameReader): void {
    const { body } = this;
    if (!this.isReceiving) this.refuse(STREAM_CLOSED, "data after the end of its stream");
    else if (!this.#hasHeader) this.refuse(PROTOCOL_ERROR, "data before its header");
    else if (body.length !== undefined && body.received + end - start > body.length) this.#wrongLength("more");
    else if (!body.push(bytes, start, end, size)) this.refuse(FLOW_CONTROL_ERROR, "more than its window");
    else if ((flags & END_STREAM) !== 0) this.#endInput(undefined);
  }

  /** False means that the window has grown too large. */
  widen(increment: number): boolean {
    return this.#outflow.widen(increment);
  }

  /** The peer broke a rule that concerns this stream alone. */
  refuse(errorCode: number, problem: string): void {
    this.reset(errorCode, new Violation(errorCode, problem));
  }

  receiveReset(peerCode: number): void {
    const problem = `the peer reset the stream (${errorName(peerCode)})`;
    this.lose(new ReadAbortedError("READ_ABORTED", `Cannot read: ${problem}`), peerCode);
  }

  /** The peer, or the connection, has dropped the stream. */
  lose(failure: unknown, peerCode?: number): void {
    const cannotWrite = this.isSending && failure instanceof ReadAbortedError
      ? new WriteAbortedError(
        failure.code === "READ_ABORTED" ? "WRITE_ABORTED" : failure.code,
        failure.message.replace("Cannot read", "Cannot write"),
        { cause: failure },
      )
      : failure;
    this.#close(failure, cannotWrite, undefined, peerCode);
  }

  /** What follows is the body: `length` bytes, if that is declared. */
  protected beginBody(length: number | undefined, isEnd: boolean): void {
    this.#hasHeader = true;
    this.body.begin(isEnd ? length ?? 0 : length);
  }

  #endInput(trailers: HeaderFields | undefined): void {
    const { body } = this;
    if (this.#isClosed) return;
    if (!this.#hasHeader) return this.refuse(PROTOCOL_ERROR, "the end of a stream with no final header");
    if (body.length !== undefined && body.received < body.length) return this.#wrongLength("less");
    this.isReceiving = false;
    body.end(trailers);
    this.onReceived();
    if (!this.isSending) this.#close();
  }

  /** Section 8.1.1. */
  #wrongLength(how: string): void {
    const { receives } = this.#host;
    const problem = `it has ${how} than the ${this.body.length} bytes of its content-length`;
    this.onFault(faultOf(receives)(400, "BAD_CONTENT_LENGTH", `Cannot read the ${receives.toLowerCase()}: ${problem}`));
  }

  #close(failure?: unknown, cannotWrite?: unknown, errorCode?: number, peerCode?: number): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.stopSendingWith(cannotWrite);
    this.#outflow.stop(cannotWrite);
    this.body.fail(failure);
    this.isReceiving = this.isSending = false;
    if (this.id !== 0) this.#host.detach(this.id, errorCode);
    this.onClose(failure, peerCode);
  }
}

/** The failure of a stream that this side has given up for no other reason. */
export function streamClosed(): Error {
  return new ReadAbortedError("CLOSED", "Cannot go on: the stream is closed");
}
