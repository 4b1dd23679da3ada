// The framing of zstd (RFC 8878). The runtimes' engines do not say where a frame ends: they may drop the frames after
// the first, and take a cut one for whole. So each engine is given exactly one frame.
import type { CompressedInput } from "./_compressed_input.ts";
import { Engine, PIECE_SIZE, type Pieces, zlib } from "./_zlib_engine.ts";

const MAGIC = 0xfd2fb528;
/** With any value in its last four bits. */
const SKIPPABLE_MAGIC = 0x184d2a50;
/** RFC 9659, section 3. */
const MOST_WINDOW = 8 * 1024 * 1024;
const SINGLE_SEGMENT = 0x20;
const HAS_CHECKSUM = 0x04;
const RLE_BLOCK = 1;

/** Decodes every frame. Anything else is an error, since it may be a frame that was damaged. */
export async function* zstdFrames(input: CompressedInput): Pieces {
  while ((await input.peek()).length > 0) {
    input.countFrame();
    const start = await input.peek(5);
    if (start.length < 5) throw input.truncated();
    const magic = littleEndian(start.subarray(0, 4));
    if (magic === MAGIC) yield* frame(input, start[4]);
    else if (magic >>> 4 === SKIPPABLE_MAGIC >>> 4) await input.skip((await input.take(8)).getUint32(4, true));
    else throw input.corrupt("it has bytes that are no zstd frame");
  }
}

async function* frame(input: CompressedInput, descriptor: number): Pieces {
  const extent = new FrameExtent(await checkHeader(input, descriptor), descriptor & HAS_CHECKSUM ? 4 : 0);
  const engine = new Engine(zlib().createZstdDecompress({ chunkSize: PIECE_SIZE }));
  try {
    while (!extent.ended) {
      const bytes = (await input.peek()).subarray(0, PIECE_SIZE);
      if (bytes.length === 0) throw input.truncated();
      const size = extent.measure(bytes);
      yield* engine.feed(bytes.subarray(0, size), (cause) => input.corrupt("its data is corrupt", cause));
      input.advance(size);
    }
  } finally {
    engine.close();
  }
}

/** Refuses a frame that needs too much memory, and returns the size of its header (section 3.1.1.1). */
async function checkHeader(input: CompressedInput, descriptor: number): Promise<number> {
  const isSingle = (descriptor & SINGLE_SEGMENT) !== 0;
  const contentSizeAt = (isSingle ? 5 : 6) + [0, 1, 2, 4][descriptor & 3];
  const size = contentSizeAt + [isSingle ? 1 : 0, 2, 4, 8][descriptor >> 6];
  const header = await input.peek(size);
  if (header.length < size) throw input.truncated();
  const window = isSingle
    ? littleEndian(header.subarray(contentSizeAt, size))
    : 2 ** (7 + (header[5] >> 3)) * (8 + (header[5] & 7));
  if (window > MOST_WINDOW) throw input.corrupt(`it needs a window of ${window} bytes, and HTTP allows 8 MiB`);
  return size;
}

function littleEndian(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

/** Finds the end of a frame by the headers of its blocks (section 3.1.1.2). */
class FrameExtent {
  readonly #checksumSize: number;
  /** The bytes before the next block's header, or before the end. */
  #ahead: number;
  #isLastBlock = false;
  #header = 0;
  #headerBits = 0;

  constructor(headerSize: number, checksumSize: number) {
    this.#ahead = headerSize;
    this.#checksumSize = checksumSize;
  }

  get ended(): boolean {
    return this.#isLastBlock && this.#ahead === 0;
  }

  /** How many of the next `bytes` belong to the frame. */
  measure(bytes: Uint8Array): number {
    let at = 0;
    while (at < bytes.length && !this.ended) {
      const passed = Math.min(this.#ahead, bytes.length - at);
      if (passed === 0) this.#addToHeader(bytes[at++]);
      else [at, this.#ahead] = [at + passed, this.#ahead - passed];
    }
    return at;
  }

  #addToHeader(byte: number): void {
    const header = this.#header |= byte << this.#headerBits;
    if ((this.#headerBits += 8) < 24) return;
    this.#header = this.#headerBits = 0;
    this.#isLastBlock = (header & 1) === 1;
    this.#ahead = ((header >> 1 & 3) === RLE_BLOCK ? 1 : header >> 3) + (this.#isLastBlock ? this.#checksumSize : 0);
  }
}
