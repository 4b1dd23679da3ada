import { ValueError } from "../../errors.ts";
import { Deferred, DONE, handled, ignore } from "../../internal/promises.ts";
import { show } from "../../internal/show.ts";
import type { Socket } from "../../transport/types.ts";
import { checkDeclaredLength, hasNoBody, switchesProtocol } from "../message/body_length.ts";
import type { Departure, ResponseHead, ResponseSink, Sink } from "../message/carrier.ts";
import { type FieldsInit, HeaderFields } from "../message/fields.ts";
import { refusalFields } from "../message/refusal.ts";
import { isLineText } from "../message/syntax.ts";
import { forgetBody, mergeFields } from "./_shared_fields.ts";
import { headAlreadyWritten, type MessageObserver, OutgoingMessage } from "./outgoing_message.ts";

export type Farewell = (why: "shutdown" | "failure") => void;

/** What became of a response. */
export interface ResponseOutcome {
  /** Whether the socket took all of it. */
  complete: boolean;
  /** The size of the body as far as it was sent, after any compression and without framing. */
  bytes: number;
}

export interface ResponseObserver extends MessageObserver {
  /** Tells the program of `error`, and leaves the response alone. */
  report(error: unknown): void;
  /** Gives the response up, since its client has left or a step between it and the carrier has failed. */
  abandon(reason: unknown): void;
  /** Lets a new protocol say goodbye and close by itself, when the server closes or the handler fails. */
  setFarewell(farewell: Farewell): void;
  /** Marks `error` as the peer's fault or departure, so that it is not logged by default if the handler throws it. */
  blamePeer(error: unknown): void;
}

export class OutgoingResponse extends OutgoingMessage<ResponseHead> {
  readonly observer: ResponseObserver;
  status = 200;
  /** Whether the socket has been taken over. */
  upgraded = false;

  readonly #carrier: ResponseSink;
  readonly #method: string;
  #reason: string | undefined;
  #sharedFields: HeaderFields | undefined;
  /** The promise of the last piece or, once that cannot come, `null`. */
  #lastSent: Promise<void> | null | undefined;
  #finished: Deferred<ResponseOutcome> | undefined;
  #departure: [how: Departure, reason: unknown] | undefined;
  #onDeparture: ((how: Departure, reason: unknown) => void) | undefined;

  constructor(carrier: ResponseSink, method: string, observer: ResponseObserver) {
    super(carrier, observer);
    this.#carrier = carrier;
    this.#method = method;
    this.observer = observer;
  }

  get keepAlive(): boolean {
    return this.#carrier.keepAlive;
  }

  get hasBody(): boolean {
    return !this.omitsBody && this.#method !== "HEAD";
  }

  /** Whether a source other than the handler's own writes feeds the body. */
  get isFed(): boolean {
    return this.#onDeparture !== undefined;
  }

  get isWatched(): boolean {
    return this.#finished !== undefined;
  }

  get sharedFields(): HeaderFields {
    return this.#sharedFields ??= new HeaderFields();
  }

  get finished(): Promise<ResponseOutcome> {
    if (this.#finished !== undefined) return this.#finished.promise;
    this.#finished = new Deferred();
    this.#settleFinished();
    return this.#finished.promise;
  }

  writeHead(status: number, fields: FieldsInit | undefined, reason: string | undefined): void {
    if (this.isFed) throw headAlreadyWritten();
    this.#setStatus(status, fields, reason);
  }

  writeInterim(status: number, fields: FieldsInit | undefined): Promise<void> {
    return this.#sendBareHead(() => {
      if (!Number.isInteger(status) || status < 100 || status > 199 || status === 101) {
        throw new ValueError(
          "BAD_STATUS",
          `Cannot send ${show(status)} as an interim status: expected 1xx, but not 101`,
        );
      }
      const checked = this.#bareFields(status, new HeaderFields(fields));
      // RFC 9110, section 15.2
      return this.#carrier.protocol === "http/1.0" ? DONE : this.#carrier.sendInterim(status, checked);
    });
  }

  /** Sends the header after which the connection no longer speaks HTTP. */
  upgrade(status: number, fields: FieldsInit | undefined): Promise<Socket> {
    return this.#sendBareHead(() => {
      if (!Number.isInteger(status) || !switchesProtocol(status, this.#method)) {
        throw new ValueError(
          "BAD_STATUS",
          `Cannot upgrade with status ${show(status)}: expected 101, or 2xx to CONNECT`,
        );
      }
      const own = new HeaderFields(fields);
      const all = this.#sharedFields === undefined ? own : mergeFields(this.#sharedFields, own);
      const socket = this.#carrier.upgrade(status, this.#bareFields(status, all));
      this.reset();
      this.setHead(undefined);
      this.status = status;
      this.begun = this.ended = this.upgraded = true;
      this.noteEnd(handled(socket.then(ignore)));
      return socket;
    });
  }

  /** Answers in the handler's place. The response must not have begun. */
  answerWithError(status: number, text: string, fields?: HeaderFields): void {
    this.#setStatus(status, this.resetForError(fields), undefined);
    this.end(text, undefined);
  }

  /** Forgets what was said of a body that has not begun, and gives the fields for an error's text, with `fields`. */
  resetForError(fields: HeaderFields | undefined): HeaderFields {
    this.reset();
    fields?.delete("content-encoding");
    if (this.#sharedFields !== undefined) forgetBody(this.#sharedFields);
    return fields === undefined ? refusalFields() : mergeFields(withoutFraming(fields), refusalFields());
  }

  /** Adds a field that the body implies, unless the header has gone or has one of that name. */
  suggestField(name: string, value: string | number): void {
    if (!this.begun && !this.hasField(name)) this.sharedFields.add(name, value);
  }

  hasField(name: string): boolean {
    return this.fields?.has(name) === true || this.#sharedFields?.has(name) === true;
  }

  /** Puts a step, such as compression, ahead of the sink. If the step fails, the response is cut. */
  wrapSink(wrap: (sink: Sink<ResponseHead>) => Sink<ResponseHead>): void {
    const step = wrap(this.sink);
    const onFailure = (error: unknown) => this.#carrier.sendFailure === undefined && this.observer.abandon(error);
    this.sink = {
      protocol: this.sink.protocol,
      get sendFailure() {
        return step.sendFailure;
      },
      get sent() {
        return step.sent;
      },
      send(...piece) {
        const sent = step.send(...piece);
        if (sent !== DONE) sent.catch(onFailure);
        return sent;
      },
    };
  }

  /** From now on a source feeds the body. `onDeparture` hears if the client stops taking part, or has already. */
  feed(onDeparture: (how: Departure, reason: unknown) => void): void {
    this.#onDeparture = onDeparture;
    if (this.#departure !== undefined) onDeparture(...this.#departure);
  }

  noteDeparture(how: Departure, reason: unknown): void {
    this.#departure = [how, reason];
    this.#onDeparture?.(how, reason);
    if (how === "gone") this.#noteLast(null);
  }

  override stop(reason: unknown): void {
    super.stop(reason);
    this.noteDeparture("gone", reason);
  }

  override end(data: string | Uint8Array | undefined, trailers: FieldsInit | undefined): Promise<void> {
    const sent = super.end(data, trailers);
    if (!this.ended && this.sink.sendFailure !== undefined) this.#noteLast(null);
    return sent;
  }

  protected override noteEnd(sent: Promise<void>): Promise<void> {
    this.#noteLast(sent);
    return super.noteEnd(sent);
  }

  protected supplyHead(): void {
    this.#setStatus(200, undefined, undefined);
  }

  protected override finalFields(): HeaderFields | undefined {
    const { status } = this;
    let { fields } = this;
    if (this.#sharedFields !== undefined) {
      fields = mergeFields(this.#sharedFields, fields);
      this.declared = checkDeclaredLength(fields, this.sink.protocol);
    }
    if (!this.omitsBody) return fields;
    if (status === 304) this.declared ??= 0;
    else if (status === 204 || status === 205 || switchesProtocol(status, this.#method)) {
      this.declared = 0;
      fields = withoutFraming(fields ?? new HeaderFields());
      // Unlike the others, a 205 is not known by its status to have no body (RFC 9112, section 6.3).
      if (status === 205 && this.#method !== "CONNECT") fields.add("Content-Length", 0);
    }
    return fields;
  }

  protected makeHead(fields: HeaderFields | undefined, length: number | undefined, addsLength: boolean): ResponseHead {
    const { status, omitsBody, broken } = this;
    return { status, reason: this.#reason, fields, length, addsLength, omitsBody, isLast: broken };
  }

  #setStatus(status: number, fields: FieldsInit | undefined, reason: string | undefined): void {
    if (!Number.isInteger(status) || status < 200 || status > 999) {
      const expected = "expected 200 to 999; writeInterim and upgrade send the 1xx ones";
      throw new ValueError("BAD_STATUS", `Cannot answer with status ${show(status)}: ${expected}`);
    }
    if (reason !== undefined) checkReason(reason);
    this.setHead(fields === undefined ? undefined : new HeaderFields(fields));
    this.status = status;
    this.#reason = reason;
    this.omitsBody = hasNoBody(status, this.#method) || status === 205 || switchesProtocol(status, this.#method);
  }

  #sendBareHead<T>(send: () => Promise<T>): Promise<T> {
    const failure = this.#carrier.sendFailure;
    if (failure !== undefined) return handled(Promise.reject(failure));
    try {
      return send();
    } catch (error) {
      return this.fail(error);
    }
  }

  #bareFields(status: number, fields: HeaderFields): HeaderFields {
    if (!this.begun) return withoutFraming(fields);
    throw new ValueError("HEAD_ALREADY_WRITTEN", `Cannot send status ${status}: the response has begun`);
  }

  #noteLast(sent: Promise<void> | null): void {
    if (this.#lastSent !== undefined) return;
    this.#lastSent = sent;
    this.#settleFinished();
  }

  #settleFinished(): void {
    const finished = this.#finished;
    if (finished === undefined || this.#lastSent === undefined) return;
    const settle = (complete: boolean) => {
      const { sent, dropped = 0 } = this.#carrier;
      finished.resolve({ complete, bytes: complete ? sent : sent - dropped });
    };
    if (this.#lastSent === null) settle(false);
    else this.#lastSent.then(() => settle(true), () => settle(false));
  }
}

/** A 1xx, a 204 and a 2xx to CONNECT may have neither field (RFC 9110, section 8.6; RFC 9112, section 6.1). */
function withoutFraming(fields: HeaderFields): HeaderFields {
  fields.delete("content-length");
  fields.delete("transfer-encoding");
  return fields;
}

function checkReason(reason: string): void {
  if (isLineText(reason)) return;
  const expected = typeof reason === "string"
    ? "expected text with no line break, NUL or character past U+00FF"
    : "expected writeHead(status, fields, reason)";
  throw new ValueError("BAD_REASON", `Cannot use ${show(reason)} as a reason phrase: ${expected}`);
}
