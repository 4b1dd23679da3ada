// Bare DEFLATE (RFC 1951) on node:zlib. Compressed output always ends with a sync flush, and never with a final block.
import type { DeflateRaw, InflateRaw } from "node:zlib";
import { ignore } from "../promises.ts";
import { Queue } from "../queue.ts";

const SYNC_FLUSH = 2;
const PIECE_SIZE = 64 * 1024;
/** Each engine holds up to 300 KiB, so a message to thousands of peers must not make one for each at once. */
const MOST_LENT = 8;

const zlib = () => process.getBuiltinModule("node:zlib");

let lent = 0;
const borrowers = /* @__PURE__ */ new Queue<() => void>();

/** Compresses on this thread, so only for small input. */
export function deflateAtOnce(input: Uint8Array, windowBits: number): Uint8Array {
  return zlib().deflateRawSync(input, { windowBits, finishFlush: SYNC_FLUSH });
}

/**
 * Decompresses on this thread up to the end of a final block, and tells how much of `input` that took. Gives
 * `undefined` as soon as the output passes `most` bytes, and throws if the input is corrupt.
 */
export function inflateAtOnce(input: Uint8Array, most: number): { output: Uint8Array; used: number } | undefined {
  const chunkSize = Math.min(PIECE_SIZE, 1024 + 4 * input.length);
  try {
    const result = zlib().inflateRawSync(input, { maxOutputLength: most, chunkSize, info: true });
    const { buffer, engine } = result as unknown as { buffer: Uint8Array; engine: InflateRaw };
    return { output: buffer, used: engine.bytesWritten };
  } catch (error) {
    if (Object(error).code === "ERR_BUFFER_TOO_LARGE") return undefined;
    throw error;
  }
}

/** Whether `error` blames the input, rather than a lack of memory. */
export function isCorruption(error: unknown): boolean {
  const { code } = Object(error);
  return code === "Z_DATA_ERROR" || code === "Z_BUF_ERROR";
}

/** A zlib stream, which works off this thread where the runtime can. It holds native memory until it is closed. */
export class Engine {
  readonly #stream: DeflateRaw | InflateRaw;
  #onOutput: (piece: Uint8Array) => void = ignore;
  #wake: () => void = ignore;
  #failure: { error: unknown } | undefined;
  #ended = false;

  static deflating(windowBits: number): Engine {
    return new Engine(zlib().createDeflateRaw({ windowBits, flush: SYNC_FLUSH }));
  }

  static inflating(): Engine {
    return new Engine(zlib().createInflateRaw({ chunkSize: PIECE_SIZE, flush: SYNC_FLUSH }));
  }

  /** Lends `use` a new engine, once few enough others are out, and closes it afterwards. */
  static async lend<T>(make: () => Engine, use: (engine: Engine) => Promise<T>): Promise<T> {
    if (lent < MOST_LENT) lent++;
    else await new Promise<void>((resolve) => borrowers.push(resolve));
    let engine;
    try {
      return await use(engine = make());
    } finally {
      engine?.close();
      const next = borrowers.shift();
      if (next === undefined) lent--;
      else next();
    }
  }

  private constructor(stream: DeflateRaw | InflateRaw) {
    this.#stream = stream;
    stream.on("error", (error) => this.#fail(error));
    stream.on("end", () => {
      this.#ended = true;
      this.#wake();
    });
    stream.on("data", (piece: Uint8Array) => {
      try {
        this.#onOutput(piece);
      } catch (error) {
        this.#fail(error);
      }
    });
  }

  /**
   * Gives `onOutput` all that `input` turns into, and resolves to the number of bytes used: fewer than were given if a
   * final block ended. If `onOutput` throws, the work stops there. One call at a time, and none after a rejection.
   */
  async feed(input: Uint8Array, onOutput: (piece: Uint8Array) => void): Promise<number> {
    const stream = this.#stream;
    const before = stream.bytesWritten;
    let isWritten = false;
    this.#onOutput = onOutput;
    stream.write(input, (error) => {
      isWritten = !error;
      this.#wake();
    });
    // Deno calls back without an error just before it reports one, so a short write counts only with the end.
    const isDone = () => isWritten && (this.#ended || stream.bytesWritten - before === input.length);
    while (this.#failure === undefined && !isDone()) await new Promise<void>((resolve) => this.#wake = resolve);
    while (this.#failure === undefined && stream.read() !== null); // Each read is also a "data" event.
    this.#onOutput = ignore;
    if (this.#failure !== undefined) throw this.#failure.error;
    return stream.bytesWritten - before;
  }

  close(): void {
    this.#onOutput = ignore;
    this.#stream.destroy();
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.close();
    this.#wake();
  }
}
