// The encoders of content codings, on node:zlib: CompressionStream can neither flush nor be given a level.

import { Gatherer } from "../gatherer.ts";
import { Deferred } from "../promises.ts";

/** A content coding that can be made. */
export type Encoding = "br" | "gzip" | "deflate" | "zstd";

const PIECE_SIZE = 32 * 1024;
/** Brotli's own default, 11, is for files that are compressed once. This one is as small as gzip's, and quicker. */
const BROTLI_QUALITY = 4;
/** A window of 256 KiB. The defaults would let each open response hold several MiB. */
const WINDOW_BITS = 18;

const zlib = () => process.getBuiltinModule("node:zlib");

/** Node 20 has no zstd, and that of Deno 2.5 takes no parameters. */
export function canCompress(coding: Encoding): boolean {
  try {
    if (coding === "zstd") createEngine(coding).destroy();
    return true;
  } catch {
    return false;
  }
}

/** Compresses a whole body. Blocks, so keep it small. */
export function compressAtOnce(coding: Encoding, bytes: Uint8Array): Uint8Array {
  if (coding === "br") return zlib().brotliCompressSync(bytes, { params: brotliParameters() });
  if (coding === "zstd") return zlib().zstdCompressSync(bytes);
  return coding === "gzip" ? zlib().gzipSync(bytes) : zlib().deflateSync(bytes);
}

/** Compresses a body in pieces, off the event loop where the runtime can. Await each call before the next. */
export class Compressor {
  readonly #engine: ReturnType<typeof createEngine>;
  #output = new Gatherer();
  #pending: Deferred<Uint8Array> | undefined;

  constructor(coding: Encoding) {
    this.#engine = createEngine(coding);
    this.#engine.on("data", (piece) => this.#output.add(piece));
    this.#engine.on("end", () => this.#deliver());
    this.#engine.on("error", (error) => this.#pending?.reject(error));
  }

  /** Gives output that decodes to all the input so far. */
  write(bytes: Uint8Array): Promise<Uint8Array> {
    const { promise } = this.#pending = new Deferred();
    this.#engine.write(bytes, (error) => error ? this.#pending?.reject(error) : this.#deliver());
    return promise;
  }

  /** Takes the last input, and gives the rest of the output. */
  end(bytes: Uint8Array): Promise<Uint8Array> {
    const { promise } = this.#pending = new Deferred();
    if (bytes.length > 0) this.#engine.end(bytes);
    else this.#engine.end();
    return promise;
  }

  /** Frees the encoder. No call may be pending. */
  close(): void {
    this.#engine.destroy();
  }

  #deliver(): void {
    // Output that the stream still holds comes out as "data" when it is read.
    while (this.#engine.read() !== null);
    this.#pending?.resolve(this.#output.bytes());
    this.#output = new Gatherer();
  }
}

function brotliParameters(): Record<number, number> {
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN } = zlib().constants;
  return { [BROTLI_PARAM_QUALITY]: BROTLI_QUALITY, [BROTLI_PARAM_LGWIN]: WINDOW_BITS };
}

function createEngine(coding: Encoding) {
  const { BROTLI_OPERATION_FLUSH, Z_SYNC_FLUSH, ZSTD_c_windowLog, ZSTD_e_flush } = zlib().constants;
  const chunkSize = PIECE_SIZE;
  if (coding === "br") {
    return zlib().createBrotliCompress({ chunkSize, flush: BROTLI_OPERATION_FLUSH, params: brotliParameters() });
  }
  if (coding === "zstd") {
    return zlib().createZstdCompress({ chunkSize, flush: ZSTD_e_flush, params: { [ZSTD_c_windowLog]: WINDOW_BITS } });
  }
  return zlib()[coding === "gzip" ? "createGzip" : "createDeflate"]({ chunkSize, flush: Z_SYNC_FLUSH });
}
