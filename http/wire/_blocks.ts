// The buffers that small writes are gathered in. All connections share them, so an idle one holds none.

const SMALL_BLOCK = 4096;
/** Holds 64 KiB, the usual size of a streamed piece, with room for a header and framing. */
export const LARGE_BLOCK: number = 80 * 1024;
const MOST_KEPT = 64;

const smallBlocks: Uint8Array[] = [];
const largeBlocks: Uint8Array[] = [];

/** Lends a block of at least `size` bytes, with whatever its last user left in it. */
export function borrowBlock(size: number): Uint8Array {
  if (size <= SMALL_BLOCK) return smallBlocks.pop() ?? new Uint8Array(SMALL_BLOCK);
  if (size <= LARGE_BLOCK) return largeBlocks.pop() ?? new Uint8Array(LARGE_BLOCK);
  return new Uint8Array(size);
}

export function returnBlock(block: Uint8Array): void {
  const blocks = block.length === SMALL_BLOCK ? smallBlocks : block.length === LARGE_BLOCK ? largeBlocks : undefined;
  if (blocks !== undefined && blocks.length < MOST_KEPT) blocks.push(block);
}
