import { HttpError, TimeoutError, ValueError, WriteAbortedError } from "../../errors.ts";
import { LazySignal } from "../../internal/abort.ts";
import { Countdown } from "../../internal/clock.ts";
import { tagOf } from "../../internal/data.ts";
import { DONE } from "../../internal/promises.ts";
import { type Farewell, OutgoingResponse, type ResponseObserver } from "../exchange/outgoing_response.ts";
import { bodyOf } from "../exchange/reader.ts";
import { requestFor, type RequestSource, type ServerRequest } from "../exchange/server_request.ts";
import { responseFor } from "../exchange/writer.ts";
import type { Departure, ServerCarrier, ServerListener } from "../message/carrier.ts";
import { HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import { reasonPhrase } from "../message/status.ts";
import { addAdvice, returnedByMistake } from "./_mistakes.ts";
import type { ServerSettings } from "./_settings.ts";

/** How long a response may stay quiet and unended after its handler saw the signal abort, and returned. */
const ABANDONED_AFTER = 1000;
/** How long a handler may go on with a body that is not sent, as for HEAD. No write of it would ever fail or wait. */
const OMITTED_BODY_TIME = 1000;

const NOTHING = {};

export interface RunOwner {
  readonly settings: ServerSettings;
  isClosing(): boolean;
}

/** One request's handler: runs it, stands in when it fails, and tells the carrier when it is done. */
export class HandlerRun implements RequestSource, ResponseObserver, ServerListener {
  readonly inlet: ServerCarrier;
  readonly #owner: RunOwner;
  readonly #request: ServerRequest;
  readonly #message: OutgoingResponse;

  #handlerReturned = false;
  #released = false;
  #departure: Departure | undefined;
  #lastReported: unknown = NOTHING;
  #blamed: WeakSet<Error> | undefined;
  #aborted: LazySignal | undefined;
  #closing: LazySignal | undefined;
  #farewell: Farewell | undefined;
  #abandonment: Countdown | undefined;
  #omission: Countdown | undefined;

  constructor(owner: RunOwner, carrier: ServerCarrier, header: RequestHeader) {
    this.#owner = owner;
    this.inlet = carrier;
    this.#request = requestFor(this, header);
    this.#message = new OutgoingResponse(carrier, header.method, this);
  }

  get signal(): AbortSignal {
    return this.#abortion().signal;
  }

  get closing(): AbortSignal {
    const closing = this.#closing ??= new LazySignal(this.#owner.settings.context);
    if (this.#owner.isClosing()) closing.abort(serverClosing());
    return closing.signal;
  }

  start(): void {
    const { handler, context } = this.#owner.settings;
    const request = this.#request;
    const response = responseFor(this.#message, request.header);
    this.inlet.listen(this);
    let result;
    try {
      result = context.run(() => handler(request, response));
    } catch (error) {
      return this.#onThrow(error);
    }
    if (result === undefined || result === DONE) this.#onReturn(undefined);
    else Promise.resolve(result).then((value) => this.#onReturn(value), (error) => this.#onThrow(error));
  }

  onDeparture(how: Departure, reason: unknown): void {
    this.#departure = how;
    if (this.#message.ended) return;
    this.#abortion().abort(reason);
    this.#message.noteDeparture(how, reason);
    this.#settle();
  }

  onShutdown(): void {
    this.#closing?.abort(serverClosing());
    this.#farewell?.("shutdown");
  }

  onMessageEnd(): void {
    this.#settle();
  }

  onFailure(error: unknown): void {
    const message = this.#message;
    this.report(error);
    if (message.ended || this.#departure === "gone") return;
    if (message.begun) return this.#cut(error);
    if (error instanceof HttpError) this.#answerWith(error);
    else {
      const status = !this.#isPeersFault(error) ? 500 : error instanceof TimeoutError ? 408 : 400;
      message.answerWithError(status, reasonPhrase(status));
    }
    message.stop(error);
  }

  onBodyOmitted(): void {
    if (this.#omission !== undefined || this.#departure === "gone") return;
    this.#omission = new Countdown(() => {
      const error = new WriteAbortedError("BODY_OMITTED", "Cannot write any more: this response has no body");
      this.blamePeer(error);
      this.#message.end(undefined, undefined);
      this.#message.stop(error);
      this.#abortion().abort(error);
    });
    this.#omission.startSteady(OMITTED_BODY_TIME);
  }

  report(error: unknown): void {
    if (error === this.#lastReported) return;
    this.#lastReported = error;
    this.#owner.settings.report(error, this.#request, this.#isPeersFault(error));
  }

  abandon(reason: unknown): void {
    if (this.inlet.raised(reason)) return this.inlet.cancel();
    this.report(reason);
    this.#cut(reason);
  }

  setFarewell(farewell: Farewell): void {
    this.#farewell = farewell;
    if (this.#owner.isClosing()) farewell("shutdown");
  }

  blamePeer(error: unknown): void {
    if (error instanceof Error) (this.#blamed ??= new WeakSet()).add(error);
  }

  #abortion(): LazySignal {
    return this.#aborted ??= new LazySignal(this.#owner.settings.context);
  }

  #onReturn(value: unknown): void {
    const message = this.#message;
    if (value !== undefined && !message.begun && !message.isFed) this.#checkReturned(value);
    this.#handlerReturned = true;
    this.#settle();
  }

  #checkReturned(value: unknown): void {
    if (tagOf(value) === "Response") {
      const text = "Cannot answer with a returned Response: wrap the handler in fetchHandler";
      return this.onFailure(new ValueError("BAD_HANDLER", text));
    }
    // The handler may yet end its response, so that stays open.
    const mistake = returnedByMistake(value);
    if (mistake !== undefined) this.report(mistake);
  }

  #onThrow(error: unknown): void {
    addAdvice(error);
    this.onFailure(error);
    if (this.#farewell !== undefined) this.#farewell("failure");
    else if (this.#message.upgraded) this.inlet.cancel();
    this.#onReturn(undefined);
  }

  #answerWith({ status, message, answerFields }: HttpError): void {
    let checked;
    try {
      checked = new HeaderFields(answerFields);
    } catch (error) {
      this.#owner.settings.report(error, this.#request, false);
    }
    this.#message.answerWithError(status, message, checked);
  }

  #isPeersFault(error: unknown): boolean {
    if (error instanceof HttpError) return error.status < 500;
    // Node's own APIs wrap the reason of the signal that aborted them.
    return this.#isPeers(error) ||
      (error instanceof Error && error.name === "AbortError" && this.#isPeers(error.cause));
  }

  /** An upstream's failure has the same classes as the client's, so the client's are told by identity. */
  #isPeers(error: unknown): boolean {
    return this.inlet.raised(error) || (error instanceof Error && this.#blamed?.has(error) === true);
  }

  /** Ends a response that has begun, such that it cannot look complete. */
  #cut(error: unknown): void {
    const reason = error ?? new WriteAbortedError("CLOSED", "Cannot go on: the handler has failed");
    this.#message.stop(error);
    this.inlet.cutShort(reason);
    if (!this.inlet.body.ended) bodyOf(this.#request).cancel(reason);
    this.#abortion().abort(reason);
    this.#settle();
  }

  #settle(): void {
    const isGone = this.#departure === "gone";
    if (!this.#message.ended && !isGone) return this.#watchForAbandonment();
    this.#abandonment?.stop();
    this.#omission?.stop();
    if (!this.#handlerReturned || this.#released) return;
    this.#released = true;
    if (isGone || this.#message.upgraded || this.inlet.body.ended) this.inlet.release();
    else bodyOf(this.#request).refuseReads(bodyDropped, () => this.inlet.release());
  }

  /** A handler may stop without ending its response when the client leaves. That must not leak the connection. */
  #watchForAbandonment(): void {
    if (this.#departure === undefined) return;
    const wasTold = this.#abortion().isWatched || this.#departure === "stalled";
    if (!this.#handlerReturned && !wasTold) return;
    this.#abandonment?.stop();
    let written = this.#message.written;
    const countdown = this.#abandonment = new Countdown((limit) => {
      // A handler that was told may have returned to a wrapper, which now awaits `finished`.
      const hasStopped = this.#handlerReturned || this.#message.isWatched;
      if (hasStopped && written === this.#message.written && this.inlet.unsent === 0) return this.inlet.cancel();
      written = this.#message.written;
      countdown.start(limit);
    });
    countdown.start(wasTold && this.#handlerReturned ? ABANDONED_AFTER : this.#owner.settings.timeouts.keepAlive);
  }
}

function serverClosing(): Error {
  return new WriteAbortedError("SERVER_CLOSING", "Cannot go on: the server has begun to close");
}

function bodyDropped(): Error {
  return new ValueError("BODY_DROPPED", "Cannot read a request's body after its response and its handler have ended");
}
