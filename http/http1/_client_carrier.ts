import { ProtocolError, ReadAbortedError, TimeoutError } from "../../errors.ts";
import { Countdown } from "../../internal/clock.ts";
import { DONE } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import { switchesProtocol } from "../message/body_length.ts";
import {
  type CallTerms,
  type ClientCarrier,
  type ClientListener,
  type Fate,
  type IncomingBody,
  NO_BODY,
  type RequestHead,
} from "../message/carrier.ts";
import type { HttpProtocol, ResponseHeader } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import { connectionEnded, serverStalled } from "../message/no_response.ts";
import { DetachedSocket } from "../wire/detached_socket.ts";
import type { PipeListener } from "../wire/pipe.ts";
import { type BodyObserver, Http1Body } from "./_body.ts";
import { CHUNKED, framingOf, protocolOf, UNTIL_CLOSE } from "./_framing.ts";
import { idleTimeAfter } from "./_keep_alive.ts";
import { Http1RequestSink } from "./_request_sink.ts";
import type { Http1State } from "./_state.ts";

/** Up to this many bytes of a body are taken off the connection, read or not, so that it can be reused. */
const SMALL_BODY = 64 * 1024;
/** How long the small remainder of an abandoned body may take; less when it may well be an endless stream. */
const DRAIN_TIME = 1000;
const DRAIN_TIME_CHUNKED = 100;
/** A server that refuses an upload and closes makes the write fail before its answer has been read. */
const ANSWER_TIME_AFTER_FAILED_WRITE = 1000;

/** Where a connection leads. */
export interface Destination {
  readonly origin: { readonly href: string; readonly secure: boolean };
  readonly proxy: object | undefined;
}

export interface ClientCarrierOwner {
  readonly destination: Destination;
  readonly reused: boolean;
  /** The connection is ready for another exchange, within `idleTime` ms. */
  onReusable(idleTime: number): void;
  onUpgrade(): void;
}

/** One exchange on a client's connection. Whatever goes wrong closes the pipe, and that ends the exchange. */
export class Http1ClientCarrier extends Http1RequestSink implements ClientCarrier, PipeListener, BodyObserver {
  readonly reused: boolean;
  fate: Fate | undefined;

  readonly #owner: ClientCarrierOwner;
  #listener: ClientListener | undefined;
  #terms!: CallTerms;
  #head: RequestHead | undefined;
  #header: ResponseHeader | undefined;
  #body: Http1Body | undefined;
  #awaitsAnswer = false;
  #heardBack = false;
  #draining = false;
  #grace: Countdown | undefined;

  constructor(owner: ClientCarrierOwner, state: Http1State) {
    super(state);
    this.#owner = owner;
    this.reused = owner.reused;
  }

  get body(): IncomingBody {
    return this.#body ?? NO_BODY;
  }

  get socket(): Socket {
    return this.state.pipe.socket;
  }

  override get protocol(): HttpProtocol {
    return this.#header === undefined ? "http/1.1" : protocolOf(this.#header);
  }

  get limits(): Limits {
    return this.#terms.limits;
  }

  listen(listener: ClientListener, terms: CallTerms): void {
    const { pipe, parser } = this.state;
    this.#listener = listener;
    this.#terms = terms;
    parser.setLimits(terms.limits);
    pipe.limitStalls(terms.timeout, terms.timeout);
    pipe.setReadAhead(true);
    // A new connection is written to before it is read from, which a socket of the user's may count on.
    if (!this.reused) DONE.then(() => pipe.refill());
  }

  expectResponse(): void {
    this.#awaitsAnswer = true;
    if (this.#header === undefined) this.state.pipe.expectInput();
  }

  stopSending(): void {
    if (!this.#sentWhole) this.#stopSending();
  }

  upgrade(): Socket {
    this.#end(undefined);
    this.#owner.onUpgrade();
    return new DetachedSocket(this.state.pipe);
  }

  cancel(reason?: unknown): void {
    if (this.#listener !== undefined) this.state.pipe.close(reason);
  }

  onInput(): void {
    try {
      if (this.#header === undefined) this.#readHeader();
      else if (this.#draining) this.#drain();
      else this.#body?.takeAhead(SMALL_BODY);
    } catch (error) {
      this.state.pipe.close(error);
    }
  }

  onWriteFailure(error: unknown): void {
    if (error instanceof TimeoutError) return this.cancel(this.#stalled("WRITE_TIMEOUT"));
    this.#stopSending();
    if (this.#header !== undefined) return;
    this.#after(ANSWER_TIME_AFTER_FAILED_WRITE, () => {
      this.#noteSilence();
      this.cancel(error);
    });
  }

  onClose(): void {
    this.#end(this.state.pipe.failure);
  }

  onBodyEnd(): void {
    const { pipe } = this.state;
    const isClean = this.#sentWhole && pipe.inbox.length === 0 && !pipe.ended;
    const hasProxy = this.#owner.destination.proxy !== undefined;
    const idleTime = isClean
      ? idleTimeAfter(this.#head?.fields, this.#header as ResponseHeader, hasProxy, this.#terms.lenient)
      : 0;
    if (idleTime === 0) return pipe.close();
    this.#end(undefined);
    this.#owner.onReusable(idleTime);
  }

  onBodyFailure(error: unknown): void {
    this.cancel(error);
  }

  onBodyCancel(): void {
    if (this.state.pipe.closed) return;
    const framing = this.#body?.framing;
    if (framing === UNTIL_CLOSE || !this.#sentWhole) return this.cancel();
    this.#draining = true;
    this.#after(framing === CHUNKED ? DRAIN_TIME_CHUNKED : DRAIN_TIME, () => this.cancel());
    this.#drain();
  }

  protected override formatHead(head: RequestHead, isEnd?: boolean): string {
    this.#head = head;
    if (isEnd && this.reused) this.state.pipe.outbox.uncorkSoon();
    return super.formatHead(head);
  }

  get #sentWhole(): boolean {
    const { outbox } = this.state.pipe;
    return (this.ended || this.sent === this.#head?.length) && outbox.size === 0 && !outbox.closed;
  }

  #stopSending(): void {
    this.#awaitsAnswer = true;
    this.#listener?.onSendStop();
    this.state.pipe.outbox.close();
  }

  #readHeader(): void {
    const { pipe, parser } = this.state;
    this.#heardBack ||= pipe.inbox.length > 0;
    for (let header; (header = parser.header("Response"));) {
      if (header.status >= 200 || header.status === 101) return this.#deliver(header);
      this.#listener?.onHeader(header);
    }
    if (pipe.ended) throw this.#noResponse(pipe.failure);
    if (this.#awaitsAnswer) pipe.expectInput();
  }

  #deliver(header: ResponseHeader): void {
    const { pipe } = this.state;
    const { method } = this.#terms;
    if (header.status === 101 && !this.#head?.fields?.has("upgrade")) {
      throw new ProtocolError("UNEXPECTED_UPGRADE", "Cannot accept 101 Switching Protocols: no upgrade was asked for");
    }
    const framing = framingOf(header, method, this.#terms.lenient);
    if (framing !== 0) this.#body = new Http1Body(this.state, "Response", framing, this);
    this.#header = header;
    this.#grace?.stop();
    // From here on, a write may be stalled only because the caller is not reading.
    pipe.outbox.stopClock();
    this.#listener?.onHeader(header);
    if (switchesProtocol(header.status, method)) pipe.setReadAhead(false);
    else if (this.#body === undefined) this.onBodyEnd();
    else this.#body.takeAhead(SMALL_BODY);
  }

  #noResponse(cause: unknown): unknown {
    // While a body held in memory goes out, both clocks run, and either may end first.
    if (cause instanceof TimeoutError) {
      return this.#stalled(this.state.pipe.outbox.size > 0 ? "WRITE_TIMEOUT" : "READ_TIMEOUT");
    }
    if (!(cause instanceof ReadAbortedError)) return cause;
    this.#noteSilence();
    const { href, secure } = this.#owner.destination.origin;
    const hint = this.reused || secure ? "" : "; if that port speaks TLS, use https";
    return connectionEnded(href, this.#heardBack ? "in the middle of its header" : `without one${hint}`, cause);
  }

  #noteSilence(): void {
    if (this.reused && !this.#heardBack) this.fate = "unanswered";
  }

  #stalled(code: "READ_TIMEOUT" | "WRITE_TIMEOUT"): TimeoutError {
    return serverStalled(this.#owner.destination.origin.href, code, this.#terms.timeout);
  }

  #drain(): void {
    if (!this.#body?.drain(SMALL_BODY)) this.cancel();
  }

  #after(pause: number, action: () => void): void {
    this.#grace?.stop();
    (this.#grace = new Countdown(action)).startSteady(pause);
  }

  #end(failure: unknown): void {
    const listener = this.#listener;
    this.#listener = undefined;
    this.#grace?.stop();
    listener?.onEnd(failure);
  }
}
