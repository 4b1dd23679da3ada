import { HttpError, TimeoutError, ValueError, WriteAbortedError } from "../../errors.ts";
import { Countdown } from "../../internal/clock.ts";
import { DONE } from "../../internal/promises.ts";
import type { BodyReader } from "../exchange/body_reader.ts";
import type { Farewell, OutgoingResponse, ResponseObserver } from "../exchange/outgoing_response.ts";
import { bindRequest, bodyOf, ServerRequest } from "../exchange/reader.ts";
import { messageOf, ServerResponse } from "../exchange/writer.ts";
import type { BodyObserver } from "../http1/body.ts";
import type { HttpConnection } from "../http1/connection.ts";
import { UNTIL_CLOSE } from "../http1/framing.ts";
import type { RequestHeader } from "../message/header.ts";
import { answerWithError } from "../message/refusal.ts";
import type { Channel } from "../wire/pipe.ts";
import { isBatchPromise } from "../wire/write_batch.ts";
import type { ServerSettings } from "./_settings.ts";

/** An unread body is drained up to this size; past it, a new connection is cheaper. */
const MOST_DRAINED = 2 ** 20;
/** How long a response may stay quiet and unended after its handler saw the signal abort, and returned. */
const ABANDONED_AFTER = 1000;
/** How long a handler may go on with a body that is not sent, as for HEAD. No write of it would ever fail or wait. */
const OMITTED_BODY_TIME = 1000;

/** How an exchange leaves its connection. */
export type Outcome = "reusable" | "close" | "reset" | "upgraded";

export interface ExchangeOwner {
  readonly settings: ServerSettings;
  readonly shuttingDown: boolean;
  onExchangeEnd(outcome: Outcome, request: RequestHeader, wasReadWhole: boolean): void;
  setFarewell(farewell: Farewell): void;
  /** The handler failed after it had taken over the socket. */
  onUpgradeFailure(): void;
}

/** One request and its response: runs the handler, stands in when it fails, and deals with what it left unread. */
export class Exchange implements BodyObserver, ResponseObserver {
  readonly #owner: ExchangeOwner;
  readonly #channel: Channel;
  readonly #request: ServerRequest;
  readonly #response: ServerResponse;
  readonly #body: BodyReader;
  readonly #message: OutgoingResponse;

  #outcome: Outcome | undefined;
  #handlerReturned = false;
  #bodyBroken = false;
  #unreadBody: "kept" | "refused" | "draining" = "kept";
  #lastReported: unknown;
  /** Why the signal aborts, once there is a reason. */
  #abortReason: unknown;
  #departure: AbortController | undefined;
  #abandonment: Countdown | undefined;
  #omission: Countdown | undefined;

  constructor(owner: ExchangeOwner, connection: HttpConnection, header: RequestHeader) {
    this.#owner = owner;
    this.#request = new ServerRequest(connection, header);
    this.#response = new ServerResponse(connection, header);
    this.#body = bodyOf(this.#request);
    this.#message = messageOf(this.#response);
    this.#channel = this.#message.channel;
    this.#body.wire.observer = this.#message.observer = this;
    if (this.#channel.ended) this.#abortReason = this.#channel.failure;
    bindRequest(this.#request, this);
  }

  get signal(): AbortSignal {
    this.#departure ??= new AbortController();
    if (this.#abortReason !== undefined) this.#departure.abort(this.#abortReason);
    return this.#departure.signal;
  }

  run(): void {
    const { handler } = this.#owner.settings;
    let result;
    try {
      result = handler(this.#request, this.#response);
    } catch (error) {
      return this.#onThrow(error);
    }
    if (result === undefined || result === DONE || isBatchPromise(result)) this.#onReturn(undefined);
    else Promise.resolve(result).then((value) => this.#onReturn(value), (error) => this.#onThrow(error));
  }

  /** More input has come, or its end, or the connection has closed. */
  onInput(): void {
    if (this.#unreadBody === "draining") this.#drain();
    if (!this.#channel.ended || this.#message.ended) return;
    this.#abort(this.#channel.failure);
    if (this.#channel.closed) this.#stopClocks();
    else if (this.#body.wire.decoder.done && this.#wasReset()) this.#dropConnection();
    else this.#watchForAbandonment();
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

  allowsAnother(isEnd: boolean): boolean {
    const tooMuchUnread = isEnd && !this.#body.used && this.#body.wire.decoder.remaining > MOST_DRAINED;
    return !this.#owner.shuttingDown && !this.#bodyBroken && !tooMuchUnread;
  }

  onMessageEnd(): void {
    this.#stopClocks();
    this.#settle();
  }

  onMisuse(error: unknown): void {
    this.#fail(error);
  }

  onBodyOmitted(): void {
    if (this.#omission !== undefined) return;
    this.#omission = new Countdown(() => {
      const error = new WriteAbortedError("BODY_OMITTED", "Cannot write any more: this response has no body");
      this.blamePeer(error);
      this.#message.stop(error);
      this.#abort(error);
      this.onMessageEnd();
    });
    this.#omission.start(OMITTED_BODY_TIME);
  }

  onUpgrade(): void {
    this.#finish("upgraded");
  }

  setFarewell(farewell: Farewell): void {
    this.#owner.setFarewell(farewell);
  }

  blamePeer(error: unknown): void {
    this.#channel.blamePeer(error);
  }

  #onReturn(value: unknown): void {
    // Told by its tag, since touching the global Response makes Node load all of fetch.
    if (!this.#message.begun && value !== undefined && Object.prototype.toString.call(value) === "[object Response]") {
      this.#fail(
        new ValueError("BAD_HANDLER", "Cannot answer with a returned Response: wrap the handler in fetchHandler"),
      );
    }
    this.#handlerReturned = true;
    this.#settle();
    if (this.#channel.ended) this.#watchForAbandonment();
  }

  #onThrow(error: unknown): void {
    this.#fail(error);
    if (this.#outcome === "upgraded") this.#owner.onUpgradeFailure();
    this.#onReturn(undefined);
  }

  #fail(error: unknown): void {
    const message = this.#message;
    const isPeersFault = this.#isPeersFault(error);
    if (error === undefined || error !== this.#lastReported) {
      this.#lastReported = error;
      this.#owner.settings.report(error, this.#request, isPeersFault);
    }
    if (message.ended || this.#channel.closed) return;
    if (message.begun) return this.#cut(error);
    if (message.broken) message.keepAlive = false;
    if (error instanceof HttpError) answerWithError(message, error.status, error.message);
    else answerWithError(message, !isPeersFault ? 500 : error instanceof TimeoutError ? 408 : 400);
    message.stop(error);
  }

  /** An upstream's failure has the same classes as the client's, so the client's are told by identity. */
  #isPeersFault(error: unknown): boolean {
    if (error instanceof HttpError) return error.status < 500;
    // Node's own APIs wrap the reason of the signal that aborted them.
    return this.#channel.raised(error) ||
      (error instanceof Error && error.name === "AbortError" && this.#channel.raised(error.cause));
  }

  /** Ends a response that has begun, such that it cannot look complete. */
  #cut(reason: unknown): void {
    this.#message.stop(reason);
    this.#finish(this.#message.framing === UNTIL_CLOSE ? "reset" : "close");
    if (!this.#body.wire.decoder.done) this.#body.cancel(reason ?? this.#channel.failure);
    this.#abort(reason ?? this.#channel.failure);
  }

  #abort(reason: unknown): void {
    this.#abortReason ??= reason;
    this.#departure?.abort(reason);
  }

  /** Unlike a half-close or a stalled body, a reset leaves nobody to answer. */
  #wasReset(): boolean {
    return !this.#channel.endedCleanly && !(this.#channel.failure instanceof TimeoutError);
  }

  /** Frees a dead socket now, since its handler may take long or never write again. */
  #dropConnection(): void {
    const cause = this.#channel.failure;
    this.#channel.outbox.close(new WriteAbortedError("WRITE_ABORTED", "Cannot write: the peer went away", { cause }));
    this.#channel.close();
  }

  #settle(): void {
    if (this.#outcome !== undefined || !this.#message.ended) return;
    if (this.#bodyBroken) return this.#finish("close");
    if (this.#body.wire.decoder.done) return this.#finish(this.#message.keepAlive ? "reusable" : "close");
    if (!this.#handlerReturned || this.#unreadBody !== "kept") return;
    this.#unreadBody = "refused";
    this.#body.refuseReads(bodyDropped, () => {
      this.#unreadBody = "draining";
      if (this.#message.keepAlive) this.#drain();
      else this.#finish("close");
    });
  }

  #drain(): void {
    const { wire } = this.#body;
    wire.skip();
    if (this.#outcome !== undefined) return;
    if (wire.skipped + wire.decoder.remaining > MOST_DRAINED) this.#finish("close");
    else this.#channel.expectInput();
  }

  /** A handler may stop without ending its response when the client leaves. That must not leak the connection. */
  #watchForAbandonment(): void {
    if (this.#channel.closed || !this.#handlerReturned || this.#message.ended || this.#abandonment !== undefined) {
      return;
    }
    const wasTold = this.#departure !== undefined || !this.#channel.endedCleanly;
    let written = this.#message.written;
    const countdown = this.#abandonment = new Countdown((limit) => {
      if (written === this.#message.written && this.#channel.outbox.size === 0) return this.#channel.close();
      written = this.#message.written;
      countdown.start(limit);
    });
    countdown.start(wasTold ? ABANDONED_AFTER : this.#owner.settings.timeouts.keepAlive);
  }

  #stopClocks(): void {
    this.#abandonment?.stop();
    this.#omission?.stop();
  }

  #finish(outcome: Outcome): void {
    if (this.#outcome !== undefined) return;
    this.#stopClocks();
    this.#outcome = outcome;
    this.#owner.onExchangeEnd(outcome, this.#request.header, this.#body.wire.decoder.done);
  }
}

function bodyDropped(): Error {
  return new ValueError("BODY_DROPPED", "Cannot read a request's body after its response and its handler have ended");
}
