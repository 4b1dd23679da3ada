// Drives one of node:zlib's streams by hand, so that it decodes no more than is asked for.
import type { CompressedInput } from "./_compressed_input.ts";
import { hidesBrotliErrors, restoreBackpressure } from "./_deno_zlib.ts";

export type Pieces = AsyncGenerator<Uint8Array, void, undefined>;

type Zlib = typeof import("node:zlib");
type Stream = import("node:stream").Transform & { readonly bytesWritten: number };

/** The size of the pieces that go into an engine, and of those that come out. */
export const PIECE_SIZE = 65_536;
/** What making an engine counts as, in bytes of input. */
export const ENGINE_COST = 4096;

export const zlib = (): Zlib => process.getBuiltinModule("node:zlib");

/** Decodes one compressed stream. */
export class Engine {
  readonly #stream: Stream;
  #ended = false;
  #failure: Error | undefined;
  #wake = () => {};

  constructor(stream: Stream) {
    restoreBackpressure(stream);
    this.#stream = stream;
    stream.on("readable", () => this.#wake());
    stream.on("end", () => (this.#ended = true, this.#wake()));
    stream.on("error", (error) => (this.#failure = error, this.#wake()));
  }

  /** Whether it has met the end of its data, which it shows only by leaving a byte. */
  get ended(): boolean {
    return this.#ended;
  }

  /** Yields what `bytes` decode to, and returns how many of them it took. `fault` makes the error for bad data. */
  async *feed(bytes: Uint8Array, fault: (cause: Error) => Error): AsyncGenerator<Uint8Array, number, undefined> {
    const stream = this.#stream;
    const before = stream.bytesWritten;
    let writing = true;
    stream.write(bytes, () => (writing = false, this.#wake()));
    while (true) {
      if (this.#failure) throw fault(this.#failure);
      const output: Uint8Array | null = stream.read();
      const taken = stream.bytesWritten - before;
      // A copy, since the stream goes on writing into the memory behind its output.
      if (output !== null) yield new Uint8Array(output);
      else if (!writing && (this.#ended || taken === bytes.length)) return taken;
      else await new Promise<void>((resolve) => this.#wake = resolve);
    }
  }

  close(): void {
    this.#stream.destroy();
  }
}

/**
 * Decodes one deflate or brotli stream, and leaves the bytes after it in `input`.
 *
 * The engine is never told that the input has ended, as Deno's would then pass a truncated brotli stream for a whole
 * one. It is offered one more byte instead: an engine that has finished leaves that byte and ends; any other was cut.
 */
export async function* expand(
  factory: "createInflate" | "createInflateRaw" | "createBrotliDecompress",
  input: CompressedInput,
): Pieces {
  const engine = new Engine(zlib()[factory]({ chunkSize: PIECE_SIZE }));
  try {
    while (!engine.ended) {
      const bytes = (await input.peek()).subarray(0, PIECE_SIZE);
      if (bytes.length > 0) {
        input.advance(yield* engine.feed(bytes, (cause) => input.corrupt("its data is corrupt", cause)));
      } else if ((await engine.feed(new Uint8Array(1), () => input.truncated()).next()).value !== 0) {
        throw input.truncated();
      }
    }
  } finally {
    engine.close();
  }
  if (factory === "createBrotliDecompress" && hidesBrotliErrors() && (await input.peek()).length > 0) {
    throw input.corrupt("its data is corrupt, or other bytes follow it");
  }
}
