// The framing of zstd (RFC 8878). The runtimes' engines do not say where a frame ends: they may drop the frames after
// the first, and take a cut one for whole. So each engine is given exactly one frame, and that block by block: Deno
// throws where nothing can catch it if it meets bad data after some output from the same write.
import type { CompressedInput } from "./_compressed_input.ts";
import { Engine, ENGINE_COST, PIECE_SIZE, type Pieces, zlib } from "./_zlib_engine.ts";

const MAGIC = 0xfd2fb528;
/** With any value in its last four bits. */
const SKIPPABLE_MAGIC = 0x184d2a50;
/** RFC 9659, section 3. */
const MOST_WINDOW = 8 * 1024 * 1024;
const SINGLE_SEGMENT = 0x20;
const HAS_CHECKSUM = 0x04;
const RLE_BLOCK = 1;
/** What the write that a block takes counts as, in bytes of input. */
const BLOCK_COST = 1024;

/** Decodes every frame. Anything else is an error, since it may be a frame that was damaged. */
export async function* zstdFrames(input: CompressedInput): Pieces {
  while ((await input.peek()).length > 0) {
    input.charge(ENGINE_COST);
    const start = await input.expect(5);
    const magic = littleEndian(start.subarray(0, 4));
    if (magic === MAGIC) yield* frame(input, start[4]);
    else if (magic >>> 4 === SKIPPABLE_MAGIC >>> 4) await input.skip((await input.take(8)).getUint32(4, true));
    else throw input.corrupt("it has bytes that are no zstd frame");
  }
}

/** Section 3.1.1. */
async function* frame(input: CompressedInput, descriptor: number): Pieces {
  const headerSize = await checkHeader(input, descriptor);
  const engine = new Engine(zlib().createZstdDecompress({ chunkSize: PIECE_SIZE }));
  try {
    yield* pass(engine, input, headerSize);
    for (let isLast = false; !isLast;) {
      input.charge(BLOCK_COST);
      const header = littleEndian(await input.expect(3));
      isLast = (header & 1) === 1;
      yield* pass(engine, input, 3 + ((header >> 1 & 3) === RLE_BLOCK ? 1 : header >> 3));
    }
    if (descriptor & HAS_CHECKSUM) yield* pass(engine, input, 4);
  } finally {
    engine.close();
  }
}

/** Gives the engine the next `size` bytes, as they come. */
async function* pass(engine: Engine, input: CompressedInput, size: number): Pieces {
  while (size > 0) {
    const bytes = (await input.peek()).subarray(0, size);
    if (bytes.length === 0) throw input.truncated();
    yield* engine.feed(bytes, (cause) => input.corrupt("its data is corrupt", cause));
    input.advance(bytes.length);
    size -= bytes.length;
  }
}

/** Refuses a frame that needs too much memory, and returns the size of its header (section 3.1.1.1). */
async function checkHeader(input: CompressedInput, descriptor: number): Promise<number> {
  const isSingle = (descriptor & SINGLE_SEGMENT) !== 0;
  const contentSizeAt = (isSingle ? 5 : 6) + [0, 1, 2, 4][descriptor & 3];
  const size = contentSizeAt + [isSingle ? 1 : 0, 2, 4, 8][descriptor >> 6];
  const header = await input.expect(size);
  const window = isSingle
    ? littleEndian(header.subarray(contentSizeAt))
    : 2 ** (7 + (header[5] >> 3)) * (8 + (header[5] & 7));
  if (window > MOST_WINDOW) throw input.corrupt(`it needs a window of ${window} bytes, and HTTP allows 8 MiB`);
  return size;
}

function littleEndian(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}
