import type { OnReadOpts } from "node:net";

/**
 * Every connection reads into this, and its bytes are parsed or copied out before the next read.
 * Larger copies would cost more, since the allocator would take fresh pages for each.
 */
let landing: Uint8Array | undefined;

/** The `onread` option of `node:net`, which spares each read a 64 KiB allocation and the way through a Readable. */
export function landReads(onChunk: (chunk: Uint8Array) => void): OnReadOpts {
  const buffer = landing ??= new Uint8Array(64 * 1024);
  return {
    buffer,
    callback(count) {
      onChunk(buffer.subarray(0, count));
      return true;
    },
  };
}
