import { onAbort } from "../../internal/abort.ts";
import { Countdown } from "../../internal/clock.ts";
import { captureContext } from "../../internal/host/context.ts";
import { Deferred } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import {
  type ClientResponse,
  responseFrom,
  type ResponseSource,
  type ResponseTimings,
} from "../exchange/client_response.ts";
import type { MessageObserver } from "../exchange/outgoing_message.ts";
import { OutgoingRequest } from "../exchange/outgoing_request.ts";
import { switchesProtocol } from "../message/body_length.ts";
import type { ClientCarrier, ClientListener } from "../message/carrier.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { ResponseHeader } from "../message/header.ts";
import { listHas } from "../message/syntax.ts";
import type { Waits } from "./_claimant.ts";
import { countInterim } from "./_interim.ts";
import { Upload } from "./_upload.ts";
import type { Call } from "./call.ts";

/** A server that does not know `Expect` never answers it (RFC 9110, section 10.1.1). */
const CONTINUE_TIME = 1000;

/** One try at a call: its request and its response on one carrier. Whatever goes wrong cancels the carrier. */
export class Attempt implements ClientListener, MessageObserver, ResponseSource {
  readonly inlet: ClientCarrier;
  switched = false;

  readonly #call: Call;
  readonly #waits: Waits;
  readonly #message: OutgoingRequest;
  readonly #response = new Deferred<ClientResponse>();
  readonly #startedAt = performance.now();
  #answeredAt: number | undefined;
  #upload: Upload | undefined;
  #isSending = true;
  #interims = 0;
  /** Set while the body waits for 100 Continue. */
  #onContinue: (() => void) | undefined;
  #patience: Countdown | undefined;
  #stopListening: (() => void) | undefined;

  constructor(carrier: ClientCarrier, call: Call, waits: Waits) {
    this.inlet = carrier;
    this.#call = call;
    this.#waits = waits;
    this.#message = new OutgoingRequest(carrier, this);
  }

  get url(): string {
    return this.#call.location.href;
  }

  get signal(): AbortSignal | undefined {
    return this.#call.signal;
  }

  get isSecure(): boolean {
    return this.#call.location.origin.secure;
  }

  get timings(): ResponseTimings {
    return { ...this.#waits, firstByte: (this.#answeredAt ?? 0) - this.#startedAt, reused: this.inlet.reused };
  }

  /** Sends the request, and resolves when the response's header has come. */
  start(target: string, fields: HeaderFields): Promise<ClientResponse> {
    const carrier = this.inlet;
    const { method, settings: { limits, timeout, lenient }, signal, payload } = this.#call;
    this.#stopListening = signal && onAbort(signal, (reason) => carrier.cancel(reason));
    carrier.listen(this, { method, limits, timeout, lenient });
    // A carrier that is over already must leave the body unopened, for the next one.
    if (!this.#isSending) return this.#response.promise;
    try {
      signal?.throwIfAborted();
      this.#message.writeHead(method, target, fields);
      if (payload !== undefined && payload.length !== 0 && listHas(fields.get("expect"), "100-continue")) {
        this.#awaitContinue();
      } else this.#sendBody();
    } catch (error) {
      carrier.cancel(error);
    }
    return this.#response.promise;
  }

  takeSocket(): Socket {
    return this.inlet.upgrade();
  }

  dropSocket(): void {
    this.inlet.cancel();
  }

  onHeader(header: ResponseHeader): void {
    const { status } = header;
    if (status < 200 && status !== 101) {
      this.#interims = countInterim(this.#interims);
      if (status === 100) this.#onContinue?.();
      return;
    }
    this.#answeredAt = performance.now();
    this.switched = switchesProtocol(status, this.#call.method);
    this.#response.resolve(responseFrom(this, header));
    if (this.switched) this.#stopAwaitingContinue();
    // A success may be the start of a two-way stream, so its upload goes on until the response ends.
    else if (status >= 300) this.inlet.stopSending();
  }

  onSendStop(reason?: unknown): void {
    this.#isSending = false;
    this.#stopAwaitingContinue();
    this.#upload?.stop(reason);
  }

  onEnd(failure: unknown): void {
    this.#stopListening?.();
    this.onSendStop(failure);
    if (this.#answeredAt === undefined) this.#response.reject(failure);
  }

  onFailure(error: unknown): void {
    this.inlet.cancel(error);
  }

  #awaitContinue(): void {
    const context = captureContext();
    this.#onContinue = () => {
      this.#stopAwaitingContinue();
      try {
        context.run(() => this.#sendBody());
      } catch (error) {
        this.inlet.cancel(error);
      }
    };
    (this.#patience = new Countdown(this.#onContinue)).startSteady(CONTINUE_TIME);
    this.#message.write("");
  }

  #stopAwaitingContinue(): void {
    this.#onContinue = undefined;
    this.#patience?.stop();
  }

  #sendBody(): void {
    const { payload, onUploadProgress, omitted } = this.#call;
    if (payload !== undefined && (typeof payload.content === "function" || onUploadProgress !== undefined)) {
      this.#upload = new Upload(this.#message, payload, onUploadProgress, {
        onSent: () => this.#onSent(),
        onError: (error) => this.inlet.cancel(error),
      });
      // The source's first step, or the first write, may have ended the exchange already.
      if (!this.#isSending) this.#upload.stop(this.inlet.sendFailure);
      return;
    }
    if (payload === undefined && omitted?.has("content-length")) this.#message.omitLength();
    this.#message.end(payload?.content as string | Uint8Array | undefined, undefined);
    this.#onSent();
  }

  /** Only now does the wait for an answer count as a stall: until now it was a wait for the caller's data. */
  #onSent(): void {
    if (this.#isSending) this.inlet.expectResponse();
  }
}
