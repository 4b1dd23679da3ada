// Content codings, on node:zlib: DecompressionStream differs between the runtimes on nearly every edge.

import { ReadAbortedError } from "../../errors.ts";
import { CompressedInput } from "./_compressed_input.ts";
import { gzipMembers } from "./_gzip.ts";
import { expand, type Pieces, zlib } from "./_zlib_engine.ts";
import { zstdFrames } from "./_zstd.ts";
import { requireVersion } from "./runtime.ts";

/** A content coding that can be decoded. */
export type Coding = "gzip" | "deflate" | "br" | "zstd";

export interface DecompressOptions {
  /** Takes gzip whose data is whole and whose trailer is not. */
  readonly lenient?: boolean;
  /** Bounds the work by the output, for input that may have cost its sender next to nothing. */
  readonly frugal?: boolean;
}

/** A body being decoded. */
export interface Decompressor {
  /** The next piece, which is the caller's; `null` once the source has ended too. After a failure it keeps failing. */
  read(): Promise<Uint8Array | null>;
  /** Frees the decoder, and never calls the source again. Reads reject from here on, unless the end was reached. */
  close(): void;
}

let zstdWorks: boolean | undefined;

/** Whether this runtime can decode zstd. */
export function hasZstd(): boolean {
  if (zstdWorks !== undefined) return zstdWorks;
  try {
    // Deno 2.5 has the function, and nothing behind it.
    zlib().createZstdDecompress().destroy();
    return zstdWorks = true;
  } catch {
    return zstdWorks = false;
  }
}

/** Decodes what `source` gives, in constant memory, calling it only while a read is waiting for more. */
export function decompress(
  coding: Coding,
  source: () => Promise<Uint8Array | null>,
  { lenient = false, frugal = false }: DecompressOptions = {},
): Decompressor {
  let failure: { error: unknown } | undefined;
  let ended = false;
  const input = new CompressedInput(coding, () => failure ? Promise.reject(failure.error) : source(), frugal);
  const pieces = decode(coding, input, lenient);
  return {
    async read() {
      let piece: Uint8Array | void = undefined;
      try {
        if (input.isTurnOver) await input.giveWay();
        piece = (await pieces.next()).value;
      } catch (error) {
        failure ??= { error };
      }
      if (failure) throw failure.error;
      if (piece === undefined) ended = true;
      else input.countOutput(piece.length);
      return piece ?? null;
    },
    close() {
      if (ended) return;
      failure ??= { error: new ReadAbortedError("BODY_CLOSED", `Cannot read the ${coding} body: it was closed`) };
      pieces.return();
    },
  };
}

async function* decode(coding: Coding, input: CompressedInput, lenient: boolean): Pieces {
  const start = await input.peek(coding === "deflate" ? 2 : 1);
  if (start.length === 0) return;
  // On older versions node:zlib's streams may never answer.
  requireVersion(`decode ${coding}`, { deno: "2.5" });
  if (coding === "gzip") yield* gzipMembers(input, lenient);
  else if (coding === "zstd") yield* zstdFrames(input);
  else if (coding === "br") yield* expand("createBrotliDecompress", input);
  else yield* expand(hasZlibHeader(start) ? "createInflate" : "createInflateRaw", input);
  await input.skipRest();
}

/** RFC 1950, section 2.2. Bare deflate data could start so only with padding bits set, which no encoder does. */
function hasZlibHeader(bytes: Uint8Array): boolean {
  return bytes.length >= 2 && (bytes[0] & 0x8f) === 8 && (bytes[0] << 8 | bytes[1]) % 31 === 0;
}
