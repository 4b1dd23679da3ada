import { HttpError, TimeoutError, ValueError } from "../../errors.ts";
import { Countdown } from "../../internal/clock.ts";
import { handled } from "../../internal/promises.ts";
import type { ResponseHead, ServerCarrier, ServerListener } from "../message/carrier.ts";
import { HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import { httpDate } from "../message/http_date.ts";
import { checkRequest, sendRefusal } from "../message/refusal.ts";
import type { ServerSessionOwner } from "../message/server_session.ts";
import { Block, encodeFields } from "./_headers.ts";
import { CANCEL, INTERNAL_ERROR, NO_ERROR } from "./_protocol.ts";
import { Stream, streamClosed, type StreamOwner } from "./_stream.ts";
import { type HpackEncoder, nameOf } from "./hpack/encoder.ts";
import type { Field } from "./hpack/field.ts";

/** How long the rest of a request that has been answered may take, in ms, before its stream is reset. */
const DRAIN_TIME = 1000;

export interface ServerStreamOwner extends StreamOwner {
  readonly host: ServerSessionOwner;
  /** Whether the connection takes no new streams. */
  readonly isDraining: boolean;
  /** A stream no longer counts towards `maxStreams`. */
  freeSlot(): void;
  raised(error: unknown): boolean;
}

/** One request and its response, on a server. */
export class ServerStream extends Stream<ResponseHead> implements ServerCarrier {
  readonly #session: ServerStreamOwner;
  #header: RequestHeader | undefined;
  #method: string | undefined;
  /** Why the request gets an answer from the server, and no handler. */
  #refusal: unknown;
  #listener: ServerListener | undefined;
  #isHandling = false;
  #isAnswered = false;
  #isCut = false;
  #owesContinue = false;
  /** What the client did to the request's body, and to the stream. */
  #bodyFault: unknown;
  #failure: unknown;
  #drain: Countdown | undefined;

  constructor(session: ServerStreamOwner) {
    super(session);
    this.#session = session;
    this.readTimeout = session.host.timeouts.body;
    this.writeTimeout = session.host.timeouts.write;
  }

  get keepAlive(): boolean {
    return !this.#session.isDraining;
  }

  /** Runs the handler, unless the stream was reset by the input that opened it. */
  start(): void {
    const { host } = this.#session;
    if (this.isClosed) return;
    if (this.#refusal === undefined) {
      this.#isHandling = true;
      return host.serve(this, this.#header!);
    }
    sendRefusal(this, this.#refusal, this.#method);
    this.#dropBody();
    host.reportRefusal(this.#refusal, true);
  }

  listen(listener: ServerListener): void {
    this.#listener = listener;
  }

  raised(error: unknown): boolean {
    if (error === undefined) return false;
    const isOwn = !this.#isCut && (error === this.#failure || error === this.sendFailure);
    return isOwn || error === this.#bodyFault || this.#session.raised(error);
  }

  override send(
    head: ResponseHead | undefined,
    data: string | Uint8Array,
    size: number,
    isEnd: boolean,
    trailers: HeaderFields | undefined,
  ): Promise<void> {
    // Once it has a whole successful answer, curl 7 reads no window update, and would wait for one for ever.
    if (this.isReceiving && isEnd && head !== undefined && head.status < 300 && !this.#owesContinue) {
      this.body.makeRoom();
    }
    return super.send(head, data, size, isEnd, trailers);
  }

  sendInterim(status: number, fields: HeaderFields): Promise<void> {
    if (this.sendFailure !== undefined) return handled(Promise.reject(this.sendFailure));
    const { sender } = this.#session;
    if (status === 100) this.#owesContinue = false;
    sender.encoder.begin();
    encodeStatus(sender.encoder, status, fields);
    sender.headers(this.id, false);
    return sender.commit();
  }

  upgrade(): never {
    throw new ValueError("CANNOT_UPGRADE", "Cannot take over the socket of an HTTP/2 request: that needs HTTP/1.1");
  }

  release(): void {
    if (!this.#isHandling) return;
    this.#isHandling = false;
    if (this.#failure !== undefined) this.#session.freeSlot();
    this.#dropBody();
  }

  cutShort(reason: unknown): void {
    if (this.isClosed) return;
    this.#isCut = true;
    const reset = () => this.reset(INTERNAL_ERROR, reason ?? streamClosed());
    if (this.unsent === 0) reset();
    else this.send(undefined, "", 0, false, undefined).then(reset, reset);
  }

  cancel(reason?: unknown): void {
    this.reset(CANCEL, reason ?? streamClosed());
  }

  onShutdown(): void {
    this.#listener?.onShutdown();
    this.#stopUpload();
  }

  onDemand(): void {
    if (this.#owesContinue) this.sendInterim(100, new HeaderFields());
  }

  onBodyCancel(): void {}

  /** A request that stalls, or whose trailers are too large, can still be answered. */
  override onFault(error: unknown): void {
    if (this.#listener === undefined && isMalformed(error)) this.#session.host.reportRefusal(error, true);
    if (isMalformed(error)) return super.onFault(error);
    this.body.fail(this.#bodyFault = error);
    if (error instanceof TimeoutError && !this.#isAnswered) this.#listener?.onDeparture("stalled", error);
  }

  override onSent(): void {
    this.#isAnswered = true;
    super.onSent();
    this.#stopUpload();
  }

  protected encodeHead(
    { status, fields, length, addsLength, omitsBody }: ResponseHead,
    encoder: HpackEncoder,
  ): boolean {
    this.#owesContinue = false;
    if (status === 204) fields?.delete("content-length"); // Clients refuse it (RFC 9110, section 8.6).
    encodeStatus(encoder, status, fields);
    if (!fields?.has("date")) encoder.add(nameOf("date"), httpDate());
    if (addsLength) encoder.add(nameOf("content-length"), String(length));
    return omitsBody;
  }

  protected onHeader(fields: readonly Field[], isEnd: boolean): void {
    const block = new Block("Request", this.limits);
    try {
      checkRequest(this.#header = block.request(fields));
    } catch (error) {
      if (this.#header === undefined && isMalformed(error)) throw error;
      this.#refusal = error;
      this.#method = block.method;
    }
    this.#owesContinue = block.expectsContinue;
    this.beginBody(block.length, isEnd);
  }

  protected onReceived(): void {}

  /** A stream that fails keeps its slot while its handler runs, so that resets cannot pile handlers up. */
  protected onClose(failure: unknown): void {
    this.#drain?.stop();
    this.#failure = failure;
    if (failure === undefined || !this.#isHandling) this.#session.freeSlot();
    if (!this.#isAnswered) this.#listener?.onDeparture("gone", failure);
  }

  #dropBody(): void {
    // Nobody reads any more, so nobody sees the reason.
    if (!this.body.ended) this.body.cancel(null);
    this.#stopUpload();
  }

  /**
   * Asks the client to stop a request that has its answer (RFC 9113, section 8.1). Not at once, since curl 7 drops an
   * answer that arrives together with the reset.
   */
  #stopUpload(): void {
    if (this.isClosed || this.#isHandling || !this.#isAnswered) return;
    const stop = () => this.reset(NO_ERROR, streamClosed());
    if (this.#session.isDraining) stop();
    else (this.#drain ??= new Countdown(stop)).startSteady(DRAIN_TIME);
  }
}

function encodeStatus(encoder: HpackEncoder, status: number, fields: HeaderFields | undefined): void {
  encoder.add(nameOf(":status"), String(status));
  if (fields !== undefined) encodeFields(encoder, fields, "Response");
}

/** A malformed request is an error of its stream (RFC 9113, section 8.1.1). */
function isMalformed(error: unknown): boolean {
  return error instanceof HttpError && error.status === 400;
}
