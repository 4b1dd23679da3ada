import { DONE, ignore } from "../../internal/promises.ts";
import type { Outbox } from "../wire/outbox.ts";
import { CLOSE, closePayload, headerSize, PONG, writeHeader, writeMaskedFrame } from "./_frame.ts";
import { randomKey } from "./_mask.ts";
import type { WebSocketCloseStatus } from "./types.ts";

/** Once this many pongs wait for a peer that does not read, only its latest ping is answered (RFC 6455, 5.5.3). */
const MOST_WAITING_PONGS = 1024;

/** Puts frames in an outbox, each whole, so that they go out in call order. */
export class Sender {
  /** The number of bytes put in the outbox so far. */
  written = 0;
  /** Whether `stop` has been called. */
  stopped = false;

  readonly #outbox: Outbox;
  readonly #masks: boolean;
  #waitingPongs = 0;
  #latestPing: Uint8Array | undefined;

  constructor(outbox: Outbox, masks: boolean) {
    this.#outbox = outbox;
    this.#masks = masks;
  }

  /** Whether frames can still be sent. */
  get open(): boolean {
    return !this.stopped && !this.#outbox.closed;
  }

  /** Only while `open`. `size` is that of `data` in bytes. Resolves when the socket has taken the frame. */
  send(opcode: number, data: string | Uint8Array, size: number): Promise<void> {
    const outbox = this.#outbox;
    const header = headerSize(size, this.#masks);
    if (this.#masks) writeMaskedFrame(outbox.reserve(header + size), opcode, data, size, randomKey());
    else {
      writeHeader(outbox.reserve(header), opcode, size);
      outbox.add(data, size);
    }
    this.written += header + size;
    if (opcode >= CLOSE) return outbox.flush();
    outbox.uncorkSoon();
    return outbox.commit();
  }

  answerPing(payload: Uint8Array): void {
    if (!this.open) return;
    if (this.#waitingPongs === MOST_WAITING_PONGS) return void (this.#latestPing = payload);
    const sent = this.send(PONG, payload, payload.length);
    if (sent !== DONE && this.#waitingPongs++ === 0) sent.then(() => this.#onPongsSent(), ignore);
  }

  /** Sends nothing more, after a close frame if there is a `status` for one. */
  stop(status: WebSocketCloseStatus | undefined): void {
    if (this.open && status !== undefined) {
      const payload = closePayload(status);
      this.send(CLOSE, payload, payload.length);
    }
    this.stopped = true;
  }

  #onPongsSent(): void {
    const payload = this.#latestPing;
    this.#waitingPongs = 0;
    this.#latestPing = undefined;
    if (payload !== undefined) this.answerPing(payload);
  }
}
