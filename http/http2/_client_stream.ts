import { ProtocolError, ReadAbortedError, TimeoutError } from "../../errors.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { DONE } from "../../internal/promises.ts";
import { hasNoBody } from "../message/body_length.ts";
import type { CallTerms, ClientCarrier, ClientListener, Fate, RequestHead } from "../message/carrier.ts";
import type { HeaderFields } from "../message/fields.ts";
import { connectionEnded, serverStalled } from "../message/no_response.ts";
import { sliceTrimmed } from "../message/syntax.ts";
import type { Origin } from "../message/url.ts";
import type { FrameReader } from "./_frame_reader.ts";
import { Block, encodeFields } from "./_headers.ts";
import { CANCEL, HTTP_1_1_REQUIRED, REFUSED_STREAM } from "./_protocol.ts";
import { Stream, streamClosed, type StreamOwner } from "./_stream.ts";
import { errorName } from "./_violation.ts";
import { type HpackEncoder, nameOf } from "./hpack/encoder.ts";
import type { Field } from "./hpack/field.ts";

export const HTTP_1_1_REQUIRED_CODE = "HTTP_1_1_REQUIRED";

export interface ClientStreamOwner extends StreamOwner {
  readonly origin: Origin;
  readonly isReused: boolean;
  readonly isRetired: boolean;
  /** The error code of the server's GOAWAY, once that has come. */
  readonly farewell: number | undefined;
  /** Grows whenever part of any response comes. */
  readonly arrivals: number;
  nextId(): number;
  /** Counts the streams that keep the process alive. */
  countWaiter(change: 1 | -1): void;
  /** A call's room is free again. */
  release(wasRefused: boolean): void;
  /** Gives the connection no more calls. */
  retire(): void;
  /** Retires the connection unless it soon shows that it is alive. */
  probe(): void;
}

/** One request and its response, on a client. Whatever goes wrong resets this stream alone. */
export class ClientStream extends Stream<RequestHead> implements ClientCarrier {
  readonly reused: boolean;
  fate: Fate | undefined;

  readonly #session: ClientStreamOwner;
  #listener!: ClientListener;
  #method = "";
  #length: number | undefined;
  #heardBack = false;
  #isAnswered = false;
  #isWhole = false;
  #isCancelled = false;
  #isWaiter = false;
  /** The session's `arrivals` when this stream last moved, or began to wait. */
  #arrivalsSeen = 0;
  /** Runs until the response's header, while a write is pending or the whole request has been given. */
  #stall: Countdown | undefined;
  #writes = 0;
  #awaitsAnswer = false;

  constructor(session: ClientStreamOwner) {
    super(session);
    this.#session = session;
    this.reused = session.isReused;
  }

  listen(listener: ClientListener, { method, limits, timeout }: CallTerms): void {
    this.#listener = listener;
    this.#method = method;
    this.limits = limits;
    this.readTimeout = this.writeTimeout = timeout;
    if (timeout !== NEVER) this.#stall = new Countdown(() => this.#onStall());
    this.#setWaiter(true);
    if (this.#session.isRetired) this.turnDown();
  }

  override send(
    head: RequestHead | undefined,
    data: string | Uint8Array,
    size: number,
    isEnd: boolean,
    trailers: HeaderFields | undefined,
  ): Promise<void> {
    const sent = super.send(head, data, size, isEnd, trailers);
    if (this.#stall !== undefined && sent !== DONE) {
      const onSettled = () => this.#countWrite(-1);
      this.#countWrite(1);
      sent.then(onSettled, onSettled);
    }
    return sent;
  }

  expectResponse(): void {
    this.#awaitsAnswer = true;
    this.#restartClock();
  }

  stopSending(): void {
    if (!this.isSending) return;
    this.#listener.onSendStop();
    this.#endIfSent();
    this.stopSendingWith(streamClosed());
    this.#setWaiter(false);
  }

  /** No header that this stream accepts switches protocols. */
  upgrade(): never {
    throw streamClosed();
  }

  cancel(reason: unknown = streamClosed()): void {
    if (this.isClosed) return;
    this.#isCancelled = true;
    // A call that is given up in silence may have been given up for it.
    if (this.#isSilent) this.#session.probe();
    this.reset(CANCEL, reason);
  }

  /** The connection is ending, and the server has not processed the request. */
  turnDown(): void {
    if (!this.#heardBack) this.fate = "unprocessed";
    this.lose(new ReadAbortedError("READ_ABORTED", "Cannot read: the peer gave the request up (GOAWAY)"));
  }

  onDemand(): void {
    this.#arrivalsSeen = this.#session.arrivals;
    this.#setWaiter(true);
  }

  onBodyCancel(reason: unknown): void {
    this.reset(CANCEL, reason);
  }

  override receiveData(frame: FrameReader): void {
    // A response that nobody reads must not keep the process alive. A reader asks again when it wants more.
    if (frame.end > frame.start && !this.#isUploading) this.#setWaiter(false);
    super.receiveData(frame);
  }

  override onDataSent(): void {
    super.onDataSent();
    this.#arrivalsSeen = this.#session.arrivals;
    this.#stall?.extend();
  }

  override onFault(error: unknown): void {
    if (error instanceof TimeoutError) {
      if (this.#isSilent) this.#session.retire();
      else this.#session.probe();
    }
    super.onFault(error);
  }

  /** Once the response has begun, a write may be stalled only because the caller is not reading. */
  override onWriteStall(): void {
    if (!this.#isAnswered) this.#giveUp("WRITE_TIMEOUT");
  }

  protected encodeHead({ method, target, fields, length, addsLength }: RequestHead, encoder: HpackEncoder): boolean {
    const session = this.#session;
    const host = fields?.get("host");
    this.#arrivalsSeen = session.arrivals;
    this.#length = length;
    this.open(session.nextId());
    encoder.add(nameOf(":method"), method);
    encoder.add(nameOf(":scheme"), session.origin.secure ? "https" : "http");
    if (host !== undefined) encoder.add(nameOf(":authority"), sliceTrimmed(host));
    encoder.add(nameOf(":path"), target);
    if (fields !== undefined) encodeFields(encoder, fields, "Request");
    if (addsLength) encoder.add(nameOf("content-length"), String(length));
    return false;
  }

  protected onHeader(fields: readonly Field[], isEnd: boolean): void {
    const block = new Block("Response", this.limits);
    this.#heardBack = true;
    const header = block.response(fields);
    if (header.status >= 200) {
      this.#isAnswered = true;
      this.beginBody(hasNoBody(header.status, this.#method) ? 0 : block.length, isEnd);
      if (!this.isSending) this.#setWaiter(false);
    } else this.#arrivalsSeen = this.#session.arrivals;
    this.#restartClock();
    this.#listener.onHeader(header);
  }

  /** An upload goes on only until its response has ended. */
  protected onReceived(): void {
    this.#isWhole = true;
    this.#endIfSent();
    if (this.isSending) this.reset(CANCEL, streamClosed());
  }

  protected onClose(failure: unknown, peerCode: number | undefined): void {
    this.#stall?.stop();
    this.#setWaiter(false);
    if (this.#isWhole) failure = undefined;
    else if (!this.#isAnswered && !this.#isCancelled) failure = this.#noResponse(failure, peerCode);
    this.#session.release(peerCode === REFUSED_STREAM);
    this.#listener.onEnd(failure);
  }

  get #isSilent(): boolean {
    return this.#arrivalsSeen === this.#session.arrivals;
  }

  get #isUploading(): boolean {
    return this.isSending && this.sendFailure === undefined;
  }

  /** As over HTTP/1, a request is whole with its declared length, though its source has yet to say that it has ended. */
  #endIfSent(): void {
    if (this.#isUploading && this.sent === this.#length && this.unsent === 0) {
      this.send(undefined, "", 0, true, undefined);
    }
  }

  #setWaiter(isWaiter: boolean): void {
    if (isWaiter !== this.#isWaiter) this.#session.countWaiter(isWaiter ? 1 : -1);
    this.#isWaiter = isWaiter;
  }

  #countWrite(change: 1 | -1): void {
    this.#writes += change;
    this.#restartClock();
  }

  #restartClock(): void {
    const isDue = !this.#isAnswered && !this.isClosed && (this.#awaitsAnswer || this.#writes > 0);
    if (isDue) this.#stall?.start(this.readTimeout);
    else this.#stall?.pause();
  }

  #onStall(): void {
    // Data that waits for a window, or for its turn, has a clock of its own.
    if (this.unsent > 0) this.#restartClock();
    else this.#giveUp(this.#writes > 0 ? "WRITE_TIMEOUT" : "READ_TIMEOUT");
  }

  #giveUp(code: "READ_TIMEOUT" | "WRITE_TIMEOUT"): void {
    this.onFault(serverStalled(this.#session.origin.href, code, this.readTimeout));
  }

  /** Settles the fate of a request that the server, or the connection, has dropped, and words the failure. */
  #noResponse(failure: unknown, peerCode: number | undefined): unknown {
    if (!(failure instanceof ReadAbortedError) || failure.code !== "READ_ABORTED") return failure;
    const { origin, farewell } = this.#session;
    const problem = `Cannot get a response from ${origin.href}: it`;
    if (!this.#heardBack && (peerCode === REFUSED_STREAM || peerCode === HTTP_1_1_REQUIRED)) this.fate = "unprocessed";
    if ((peerCode ?? farewell) === HTTP_1_1_REQUIRED) {
      return new ProtocolError(HTTP_1_1_REQUIRED_CODE, `${problem} needs HTTP/1.1 for this request; set http2: false`);
    }
    if (peerCode !== undefined) {
      return new ReadAbortedError(failure.code, `${problem} reset the stream (${errorName(peerCode)})`);
    }
    if (farewell === undefined && this.reused && !this.#heardBack) this.fate ??= "unanswered";
    const why = farewell === undefined ? "" : ` (GOAWAY, ${errorName(farewell)})`;
    return connectionEnded(origin.href, `without one${why}`, failure);
  }
}
