import { Countdown } from "../../internal/clock.ts";
import { Deferred, DONE, handled, ignore } from "../../internal/promises.ts";
import type { Departure } from "../message/carrier.ts";
import type { FieldsInit } from "../message/fields.ts";
import type { OutgoingResponse } from "./outgoing_response.ts";
import { isBlob, type Pieces, piecesOf, type StreamedBody } from "./pieces.ts";

/**
 * A client that has left looks like one that half-closed and still listens, until a write to it fails. A source that
 * has nothing to write for this many ms is cancelled without that proof.
 */
const QUIET_AFTER_DEPARTURE = 300;

/** Sends `body` and ends the response. Each piece is asked for once the socket has taken the one before. */
export function feedResponse(message: OutgoingResponse, body: StreamedBody, trailers?: FieldsInit): Promise<void> {
  let pieces;
  try {
    if (isBlob(body)) describeBlob(message, body, trailers === undefined);
    pieces = piecesOf(body);
  } catch (error) {
    return message.fail(error);
  }
  return new Feed(message, pieces).start(trailers);
}

function describeBlob(message: OutgoingResponse, { type, size }: Blob, canHaveLength: boolean): void {
  if (type !== "") message.suggestField("Content-Type", type);
  if (canHaveLength && !message.hasField("transfer-encoding")) message.suggestField("Content-Length", size);
}

class Feed {
  readonly #message: OutgoingResponse;
  readonly #pieces: Pieces;
  readonly #done = new Deferred<void>();
  #quiet: Countdown | undefined;
  #isWaiting = false;
  #isOver = false;

  constructor(message: OutgoingResponse, pieces: Pieces) {
    this.#message = message;
    this.#pieces = pieces;
  }

  start(trailers: FieldsInit | undefined): Promise<void> {
    // Here, so that the source is cancelled in its caller's async context, whoever notices the failure.
    this.#done.promise.catch((reason) => this.#cancelSource(reason));
    this.#message.feed((how, reason) => this.#onDeparture(how, reason));
    if (!this.#isOver) this.#run(trailers).then(this.#done.resolve, (error) => this.#stop(error));
    return handled(this.#done.promise);
  }

  async #run(trailers: FieldsInit | undefined): Promise<void> {
    const message = this.#message;
    if (!message.hasBody) this.#cancelSource(undefined);
    while (message.hasBody) {
      let next;
      this.#setWaiting(true);
      try {
        next = await this.#pieces.next();
      } catch (error) {
        return this.#isOver ? undefined : message.fail(error);
      }
      this.#setWaiting(false);
      if (this.#isOver) return;
      if (next.done) break;
      await message.write(next.value);
      if (this.#isOver) return;
    }
    this.#isOver = true;
    this.#quiet?.stop();
    await message.end(undefined, trailers);
  }

  #onDeparture(how: Departure, reason: unknown): void {
    if (this.#isOver) return;
    if (how === "gone") return this.#stop(reason);
    if (this.#quiet !== undefined) return;
    this.#quiet = new Countdown(() => this.#message.observer.abandon(reason));
    this.#setWaiting(this.#isWaiting);
  }

  #setWaiting(isWaiting: boolean): void {
    this.#isWaiting = isWaiting;
    if (isWaiting) this.#quiet?.startSteady(QUIET_AFTER_DEPARTURE);
    else this.#quiet?.stop();
  }

  #stop(reason: unknown): void {
    this.#isOver = true;
    this.#quiet?.stop();
    this.#done.reject(reason);
  }

  #cancelSource(reason: unknown): void {
    DONE.then(() => this.#pieces.return?.(reason)).catch(ignore);
  }
}
