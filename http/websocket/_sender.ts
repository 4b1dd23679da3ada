import { DONE, ignore } from "../../internal/promises.ts";
import type { Outbox } from "../wire/outbox.ts";
import { Compressor, type Outlet } from "./_compressor.ts";
import type { Agreement } from "./_extensions.ts";
import { borrowHeader, CLOSE, closePayload, headerSize, OPCODE_BITS, PONG, writeMaskedFrame } from "./_frame.ts";
import { randomKey } from "./_mask.ts";
import type { WebSocketCloseStatus } from "./types.ts";

/** Once this many pongs wait for a peer that does not read, only its latest ping is answered (RFC 6455, 5.5.3). */
const MOST_WAITING_PONGS = 1024;

/** Puts frames in an outbox, each whole, so that they go out in call order. */
export class Sender implements Outlet {
  readonly #outbox: Outbox;
  readonly #masks: boolean;
  readonly #compressor: Compressor | undefined;
  #written = 0;
  #stopped = false;
  #waitingPongs = 0;
  #latestPing: Uint8Array | undefined;

  /** `onCompressed` hears of each step in compressing a large message. */
  constructor(outbox: Outbox, masks: boolean, agreement: Agreement | undefined, onCompressed: () => void) {
    this.#outbox = outbox;
    this.#masks = masks;
    this.#compressor = agreement && new Compressor(agreement, this, onCompressed);
  }

  /** The number of bytes put in the outbox so far. */
  get written(): number {
    return this.#written;
  }

  /** How many of those the socket has taken. */
  get taken(): number {
    return this.#written - this.#outbox.size;
  }

  /** The number of bytes that wait, to be compressed or for the socket. */
  get unsent(): number {
    return this.#outbox.size + (this.#compressor?.size ?? 0);
  }

  /** Whether `stop` has been called. */
  get stopped(): boolean {
    return this.#stopped;
  }

  get failed(): boolean {
    return this.#outbox.closed;
  }

  /** Whether frames can still be sent. */
  get open(): boolean {
    return !this.#stopped && !this.failed;
  }

  /** Only while `open`. `size` is that of `data` in bytes. Resolves when the socket has taken the frame. */
  send(opcode: number, data: string | Uint8Array, size: number): Promise<void> {
    return this.#compressor?.send(opcode, data, size) ?? this.write(opcode, data, size);
  }

  /** As `send`, but never compressed, and ahead of what waits for that. */
  write(opcode: number, data: string | Uint8Array, size: number): Promise<void> {
    const outbox = this.#outbox;
    if (outbox.closed) return outbox.rejection();
    const header = headerSize(size, this.#masks);
    if (this.#masks) writeMaskedFrame(outbox.reserve(header + size), opcode, data, size, randomKey());
    else {
      outbox.add(borrowHeader(opcode, size), header);
      outbox.add(data, size);
    }
    this.#written += header + size;
    if ((opcode & OPCODE_BITS) >= CLOSE) return outbox.flush();
    outbox.uncorkSoon();
    return outbox.commit();
  }

  answerPing(payload: Uint8Array): void {
    if (!this.open) return;
    if (this.#waitingPongs === MOST_WAITING_PONGS) return void (this.#latestPing = payload);
    const sent = this.write(PONG, payload, payload.length);
    if (sent !== DONE && this.#waitingPongs++ === 0) sent.then(() => this.#onPongsSent(), ignore);
  }

  /** Sends nothing more, after a close frame if there is a `status` for one. */
  stop(status: WebSocketCloseStatus | undefined): void {
    if (this.open && status !== undefined) {
      const payload = closePayload(status);
      this.send(CLOSE, payload, payload.length);
    }
    this.#stopped = true;
  }

  /** Resolves when the socket has taken all that was sent. */
  async flush(): Promise<void> {
    await this.#compressor?.idle;
    await this.#outbox.flush();
  }

  /** Drops what is unsent. Sends that still wait reject with `reason`. */
  close(reason: unknown): void {
    this.#outbox.close(reason);
    this.#compressor?.close();
  }

  #onPongsSent(): void {
    const payload = this.#latestPing;
    this.#waitingPongs = 0;
    this.#latestPing = undefined;
    if (payload !== undefined) this.answerPing(payload);
  }
}
