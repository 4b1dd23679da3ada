// What the soak test's server and client share: bodies that can be checked at any offset, and the measure of the heap.
import { Buffer } from "node:buffer";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";

const MIB = 2 ** 20;
/** A prime, so that a lost or repeated piece of any usual size shifts the pattern. */
const PERIOD = 1_000_003;
const PIECE = 65_536;

/** A seeded source of integers below `bound` (xorshift32). */
export function seeded(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor((state >>> 0) / 2 ** 32 * bound);
  };
}

const random = seeded(1);
const pattern = new Uint8Array(2 * PERIOD);
for (let index = 0; index < PERIOD; index++) pattern[index] = pattern[PERIOD + index] = random(256);

/** `size` bytes, up to a million, of an endless pattern. */
export function bytesAt(offset, size) {
  return pattern.subarray(offset % PERIOD, offset % PERIOD + size);
}

export async function* piecesAt(offset, size, piece = PIECE) {
  for (let done = 0; done < size; done += piece) yield bytesAt(offset + done, Math.min(piece, size - done));
}

/** Reads `body`, throws unless it is the pattern from `offset` on, and gives its size. `after` runs between pieces. */
export async function readChecked(body, offset, after) {
  let size = 0;
  for await (const piece of body) {
    if (Buffer.compare(piece, bytesAt(offset + size, piece.length)) !== 0) {
      throw new Error(`Wrong bytes at ${size} of the body that starts at ${offset}`);
    }
    size += piece.length;
    if (after) await after(size);
  }
  return size;
}

/** Reads as `readChecked` does, but stops for 2 s at the start of each GiB and for 4 ms after each MiB. */
export function readSlowly(body) {
  let pauses = 0;
  return readChecked(body, 0, (size) => size > pauses * MIB && sleep(pauses++ % 1024 === 0 ? 2000 : 4));
}

/** Collects garbage, and gives the bytes still in use on the heap and in buffers. */
export async function liveBytes() {
  for (let pass = 0; pass < 3; pass++) {
    if (globalThis.Bun) Bun.gc(true);
    else globalThis.gc();
    await sleep(50);
  }
  if (globalThis.Bun) return (await import("bun:jsc")).heapSize();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}
