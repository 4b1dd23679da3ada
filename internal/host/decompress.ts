// Content codings, on node:zlib: DecompressionStream differs between the runtimes on nearly every edge. So does
// node:zlib's gzip on stray bytes, which is why the gzip framing is read here.

import { ReadAbortedError } from "../../errors.ts";
import { CompressedInput } from "./_compressed_input.ts";

/** A content coding that can be decoded. */
export type Coding = "gzip" | "deflate" | "br";

/** A body being decoded. */
export interface Decompressor {
  /** The next piece, which is the caller's; `null` once the source has ended too. After a failure it keeps failing. */
  read(): Promise<Uint8Array | null>;
  /** Frees the decoder, and never calls the source again. Reads reject from here on, unless the end was reached. */
  close(): void;
}

type Pieces = AsyncGenerator<Uint8Array, void, undefined>;

const PIECE_SIZE = 64 * 1024;
const zlib = () => process.getBuiltinModule("node:zlib");

/** Decodes what `source` gives, in constant memory, calling it only while a read is waiting for more. */
export function decompress(coding: Coding, source: () => Promise<Uint8Array | null>): Decompressor {
  let failure: { error: unknown } | undefined;
  let ended = false;
  const input = new CompressedInput(coding, () => failure ? Promise.reject(failure.error) : source());
  const pieces = decode(coding, input);
  return {
    async read() {
      let piece: Uint8Array | void = undefined;
      try {
        piece = (await pieces.next()).value;
      } catch (error) {
        failure ??= { error };
      }
      if (failure) throw failure.error;
      ended = piece === undefined;
      return piece ?? null;
    },
    close() {
      if (ended) return;
      failure ??= { error: new ReadAbortedError("BODY_CLOSED", `Cannot read the ${coding} body: it was closed`) };
      pieces.return();
    },
  };
}

async function* decode(coding: Coding, input: CompressedInput): Pieces {
  const start = await input.peek(coding === "deflate" ? 2 : 1);
  if (start.length === 0) return;
  if (coding === "gzip") {
    do yield* gzipMember(input); while (hasGzipMagic(await input.peek(2)));
  } else if (coding === "deflate") {
    yield* expand(hasZlibHeader(start) ? "createInflate" : "createInflateRaw", input);
  } else {
    yield* expand("createBrotliDecompress", input);
  }
  await input.skipRest();
}

function hasGzipMagic(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

/** RFC 1950, section 2.2. Bare deflate data could start so only with padding bits set, which no encoder does. */
function hasZlibHeader(bytes: Uint8Array): boolean {
  return bytes.length >= 2 && (bytes[0] & 0x8f) === 8 && (bytes[0] << 8 | bytes[1]) % 31 === 0;
}

/** RFC 1952, section 2.3. */
async function* gzipMember(input: CompressedInput): Pieces {
  const [HEADER_CRC, EXTRA, NAME, COMMENT, RESERVED] = [2, 4, 8, 16, 0xe0];
  const start = await input.peek(2);
  if (start.length >= 2 && !hasGzipMagic(start)) throw input.corrupt("it does not start as gzip data does");
  const header = await input.take(10);
  const flags = header.getUint8(3);
  if (header.getUint8(2) !== 8 || flags & RESERVED) throw input.corrupt("its header has an unknown method or flag");
  if (flags & EXTRA) await input.skip((await input.take(2)).getUint16(0, true));
  if (flags & NAME) await input.skipString();
  if (flags & COMMENT) await input.skipString();
  if (flags & HEADER_CRC) await input.skip(2);

  const { crc32 } = zlib();
  let [checksum, length] = [0, 0];
  for await (const piece of expand("createInflateRaw", input)) {
    checksum = crc32(piece, checksum);
    length = (length + piece.length) >>> 0;
    yield piece;
  }
  const trailer = await input.take(8);
  if (trailer.getUint32(0, true) !== checksum) throw input.corrupt("its checksum does not match");
  if (trailer.getUint32(4, true) !== length) throw input.corrupt("its length does not match");
}

/**
 * Decodes one compressed stream, and leaves the bytes after it in `input`.
 *
 * The engine is never told that the input has ended, as Deno's would then pass a truncated brotli stream for a whole
 * one. It is offered one more byte instead: an engine that has finished leaves that byte and ends; any other was cut.
 */
async function* expand(
  factory: "createInflate" | "createInflateRaw" | "createBrotliDecompress",
  input: CompressedInput,
): Pieces {
  const engine = zlib()[factory]({ chunkSize: PIECE_SIZE });
  let [writing, finished] = [false, false];
  let failure: Error | undefined;
  let wake = () => {};
  engine.on("readable", () => wake());
  engine.on("end", () => (finished = true, wake()));
  engine.on("error", (error) => (failure = error, wake()));
  try {
    while (!finished) {
      const bytes = await input.peek();
      const isProbe = bytes.length === 0;
      const offered = isProbe ? new Uint8Array(1) : bytes;
      const before = engine.bytesWritten;
      writing = true;
      engine.write(offered, () => (writing = false, wake()));
      while (true) {
        if (failure) throw isProbe ? input.truncated() : input.corrupt("its data is corrupt", failure);
        const output: Uint8Array | null = engine.read();
        if (output !== null && isProbe) throw input.truncated();
        // A copy, since the engine goes on writing into the memory behind its output.
        if (output !== null) yield new Uint8Array(output);
        else if (!writing && (finished || engine.bytesWritten - before === offered.length)) break;
        else await new Promise<void>((resolve) => wake = resolve);
      }
      const used = engine.bytesWritten - before;
      if (isProbe && used > 0) throw input.truncated();
      input.advance(used);
    }
  } finally {
    engine.destroy();
  }
}
