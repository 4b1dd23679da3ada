import { captureContext } from "../../internal/host/context.ts";
import { DONE, ignore } from "../../internal/promises.ts";
import type { OutgoingRequest } from "../exchange/outgoing_request.ts";
import type { Pieces } from "../exchange/pieces.ts";
import type { HeaderFields } from "../message/fields.ts";
import { ProgressMeter } from "./_progress.ts";
import type { ProgressCallback } from "./options.ts";
import type { Payload } from "./payload.ts";

/** Sends a request's body piece by piece, each when the socket has taken the one before. */
export class Upload {
  readonly #message: OutgoingRequest;
  readonly #pieces: Pieces;
  readonly #meter: ProgressMeter | undefined;
  /** It may be stopped by another call, or by the connection. */
  readonly #context = captureContext();
  #over = false;

  /** Calls `onSent` when the last piece has gone, or `onError` if the body's source fails. */
  constructor(
    message: OutgoingRequest,
    payload: Payload,
    onProgress: ProgressCallback | undefined,
    { onSent, onError }: { onSent(): void; onError(error: unknown): void },
  ) {
    this.#message = message;
    this.#pieces = payload.open();
    this.#meter = onProgress && new ProgressMeter(message.declaredLength ?? 0, onProgress, onError);
    // A stream may be slow to start, and the server may have something to say meanwhile.
    if (payload.length === undefined) message.write("");
    this.#run(payload.trailers).then((isSent) => isSent && onSent(), (error) => !this.#over && onError(error));
  }

  /** Tells the body's source that no more is wanted. */
  stop(reason: unknown): void {
    if (this.#over) return;
    this.#over = true;
    this.#meter?.stop();
    DONE.then(() => this.#context.run(() => this.#pieces.return?.(reason))).catch(ignore);
  }

  async #run(trailers: HeaderFields | undefined): Promise<boolean> {
    const message = this.#message;
    for (let isLast = false; !isLast;) {
      const next = await this.#pieces.next();
      if (this.#over) return false;
      const before = message.written;
      isLast = next.done === true;
      const written = isLast ? message.end(undefined, trailers) : message.write(next.value);
      // A write that fails is reported by the carrier, and the response may still come.
      if (!await written.then(() => true, () => false) || this.#over) return false;
      this.#meter?.add(message.written - before);
      if (isLast || message.written === message.declaredLength) this.#meter?.finish();
    }
    return this.#over = true;
  }
}
