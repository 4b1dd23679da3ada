import { ProtocolError } from "../../errors.ts";
import { concat } from "../bytes.ts";
import { nextTurn } from "./timers.ts";

/** The most input that may go by with no output at all. A stream may flush every byte, so any output pays for it. */
const MOST_WASTE = 4 * 1024 * 1024;
/** For a frugal decoder, how far input may run ahead of twice the output. */
const MOST_FRUGAL_WASTE = 1024 * 1024;
/** The bytes in and out after which timers and I/O get a turn. Deno decodes on the main thread, and gives them none. */
const WORK_IN_A_TURN = 512 * 1024;

/**
 * The compressed bytes of one body, pulled as they are needed. Errors of the source pass through.
 *
 * Input that decodes to nothing, such as empty members or an endless comment, never counts against `limits.body`, so
 * it is bounded here.
 */
export class CompressedInput {
  readonly #coding: string;
  readonly #source: () => Promise<Uint8Array | null>;
  readonly #frugal: boolean;
  #held: Uint8Array = new Uint8Array(0);
  #ended = false;
  #waste = 0;
  #work = 0;

  constructor(coding: string, source: () => Promise<Uint8Array | null>, frugal: boolean) {
    this.#coding = coding;
    this.#source = source;
    this.#frugal = frugal;
  }

  get isTurnOver(): boolean {
    return this.#work >= WORK_IN_A_TURN;
  }

  giveWay(): Promise<void> {
    this.#work = 0;
    return new Promise((resolve) => nextTurn(resolve));
  }

  /** The bytes at hand, without taking them: at least `size`, unless the input ends first. */
  async peek(size = 1): Promise<Uint8Array> {
    if (this.isTurnOver) await this.giveWay();
    while (this.#held.length < size && !this.#ended) {
      const piece = await this.#source();
      if (piece === null) this.#ended = true;
      else this.#held = this.#held.length === 0 ? piece : concat(this.#held, piece);
    }
    return this.#held;
  }

  /** The next `size` bytes, without taking them. */
  async expect(size: number): Promise<Uint8Array> {
    const bytes = await this.peek(size);
    if (bytes.length < size) throw this.truncated();
    return bytes.subarray(0, size);
  }

  /** Drops `size` of the bytes that `peek` gave. */
  advance(size: number): void {
    this.#held = this.#held.subarray(size);
    this.charge(size);
  }

  /** Counts work that is worth `size` bytes of input. */
  charge(size: number): void {
    this.#work += size;
    this.#waste += size;
    if (this.#waste <= (this.#frugal ? MOST_FRUGAL_WASTE : MOST_WASTE)) return;
    throw this.corrupt("far too much of it decodes to next to nothing");
  }

  /** Lets output pay for the input before it, but not for any after it. */
  countOutput(size: number): void {
    this.#work += size;
    this.#waste = this.#frugal ? Math.max(0, this.#waste - 2 * size) : 0;
  }

  /** Takes exactly `size` bytes. */
  async take(size: number): Promise<DataView> {
    const bytes = await this.expect(size);
    this.advance(size);
    return new DataView(bytes.buffer, bytes.byteOffset, size);
  }

  /** Drops exactly `size` bytes. */
  async skip(size: number): Promise<void> {
    while (size > 0) {
      const count = Math.min(size, (await this.peek()).length);
      if (count === 0) throw this.truncated();
      this.advance(count);
      size -= count;
    }
  }

  /** Drops everything through the next zero byte. */
  async skipString(): Promise<void> {
    while (true) {
      const bytes = await this.peek();
      if (bytes.length === 0) throw this.truncated();
      const end = bytes.indexOf(0);
      if (end >= 0) return this.advance(end + 1);
      this.advance(bytes.length);
    }
  }

  /** Drops everything up to the end of the source. */
  async skipRest(): Promise<void> {
    while (!this.#ended) this.advance((await this.peek()).length);
  }

  truncated(): ProtocolError {
    return new ProtocolError("TRUNCATED_COMPRESSION", `Cannot decode the ${this.#coding} body: it is cut short`);
  }

  corrupt(reason: string, cause?: unknown): ProtocolError {
    const message = `Cannot decode the ${this.#coding} body: ${reason}`;
    return new ProtocolError("BAD_COMPRESSION", message, cause === undefined ? undefined : { cause });
  }
}
