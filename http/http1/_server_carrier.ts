import { TimeoutError, WriteAbortedError } from "../../errors.ts";
import type { Socket } from "../../transport/types.ts";
import { type IncomingBody, NO_BODY, type ServerCarrier, type ServerListener } from "../message/carrier.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import { type BodyObserver, Http1Body } from "./_body.ts";
import { requestFraming } from "./_framing.ts";
import { Http1ResponseSink } from "./_response_sink.ts";
import type { Http1State } from "./_state.ts";

/** An unread body is drained up to this size; past it, a new connection is cheaper. */
const MOST_DRAINED = 2 ** 20;

/** How much of a body that is being read is parsed before it is asked for. */
const TAKEN_AHEAD = 256 * 1024;

/** How an exchange leaves its connection. */
export type Outcome = "reusable" | "close" | "reset" | "upgraded";

export interface ServerCarrierOwner {
  readonly shuttingDown: boolean;
  onExchangeEnd(outcome: Outcome, request: RequestHeader, wasReadWhole: boolean): void;
}

/** One exchange on a server's connection. It decides what becomes of the connection afterwards. */
export class Http1ServerCarrier extends Http1ResponseSink implements ServerCarrier, BodyObserver {
  readonly #owner: ServerCarrierOwner;
  readonly #request: RequestHeader;
  readonly #body: Http1Body | undefined;
  #listener: ServerListener | undefined;
  #isOver = false;
  #bodyBroken = false;
  #released = false;

  /** Throws `HttpError` if the request's framing is in doubt. */
  constructor(owner: ServerCarrierOwner, state: Http1State, request: RequestHeader) {
    super(state, request);
    this.#owner = owner;
    this.#request = request;
    const framing = requestFraming(request);
    this.#body = framing === 0 ? undefined : new Http1Body(state, "Request", framing, this);
    state.noteRequestRead(request, framing !== 0);
  }

  get body(): IncomingBody {
    return this.#body ?? NO_BODY;
  }

  get socket(): Socket {
    return this.state.pipe.socket;
  }

  get limits(): Limits {
    return this.state.parser.limits;
  }

  get unsent(): number {
    return this.state.pipe.outbox.size;
  }

  listen(listener: ServerListener): void {
    this.#listener = listener;
    if (this.state.pipe.ended) this.#reportDeparture();
  }

  raised(error: unknown): boolean {
    return this.state.pipe.raised(error);
  }

  release(): void {
    this.#released = true;
    this.#settle();
  }

  cutShort(): void {
    this.#finish(this.endsByClosing ? "reset" : "close");
  }

  cancel(reason?: unknown): void {
    if (this.endsByClosing && !this.ended) this.socket.reset?.();
    this.state.pipe.close(reason);
  }

  override upgrade(status: number, fields: HeaderFields): Promise<Socket> {
    const socket = super.upgrade(status, fields);
    this.#finish("upgraded");
    return socket;
  }

  /** More input has come, or its end, or the connection has closed. */
  onInput(): void {
    const { pipe } = this.state;
    // While the input is on loan, each piece costs one copy and not two.
    if (this.#body?.polled && !this.#released) this.#body.takeAhead(TAKEN_AHEAD);
    if (this.ended) return this.#settle();
    if (!pipe.ended) return;
    this.#reportDeparture();
    // Unlike a half-close or a stalled body, a reset leaves nobody to answer.
    const wasReset = !pipe.endedCleanly && !(pipe.failure instanceof TimeoutError);
    if (pipe.closed || !wasReset || !this.#wasReadWhole) return;
    // Its handler may take long or never write again, so the dead socket is freed now.
    const cause = pipe.failure;
    pipe.outbox.close(new WriteAbortedError("WRITE_ABORTED", "Cannot write: the peer went away", { cause }));
    pipe.close();
  }

  onShutdown(): void {
    this.#listener?.onShutdown();
  }

  onBodyEnd(): void {
    this.#settle();
  }

  onBodyFailure(): void {
    this.#bodyBroken = true;
    this.#settle();
  }

  onBodyCancel(): void {
    this.onBodyFailure();
  }

  protected override allowsAnother(isEnd: boolean): boolean {
    const body = this.#body;
    const tooMuchUnread = isEnd && body !== undefined && !body.polled && body.remaining > MOST_DRAINED;
    return !this.#owner.shuttingDown && !this.#bodyBroken && !tooMuchUnread;
  }

  protected override onSendEnd(): void {
    this.#settle();
  }

  get #wasReadWhole(): boolean {
    return this.#body?.complete ?? true;
  }

  #reportDeparture(): void {
    const { pipe } = this.state;
    this.#listener?.onDeparture(pipe.closed ? "gone" : pipe.endedCleanly ? "half-closed" : "stalled", pipe.failure);
  }

  #settle(): void {
    if (this.#isOver || !this.ended) return;
    if (this.#bodyBroken) this.#finish("close");
    else if (this.#wasReadWhole) this.#finish(this.keepAlive ? "reusable" : "close");
    else if (!this.#released) return;
    else if (!this.keepAlive || !this.#body?.drain(MOST_DRAINED)) this.#finish("close");
    else if (!this.#isOver) this.state.pipe.expectInput();
  }

  #finish(outcome: Outcome): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#owner.onExchangeEnd(outcome, this.#request, this.#wasReadWhole);
  }
}
