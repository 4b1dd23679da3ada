/** For each code unit, the rows of the current band where it occurs. All zero between calls. */
let rowsOfUnit: Int32Array | undefined;

/**
 * The Levenshtein distance: how many code units must be inserted, deleted or changed to turn `a` into `b`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { editDistance } from "netkit/strutils";
 * assert.equal(editDistance("kitten", "sitting"), 3);
 * ```
 */
export function editDistance(a: string, b: string): number {
  if (a.length < b.length) return editDistance(b, a);
  let start = 0, aEnd = a.length, bEnd = b.length;
  while (start < bEnd && a.charCodeAt(start) === b.charCodeAt(start)) start++;
  while (start < bEnd && a.charCodeAt(aEnd - 1) === b.charCodeAt(bEnd - 1)) aEnd--, bEnd--;
  if (start === bEnd) return aEnd - start;
  const table = rowsOfUnit ??= new Int32Array(0x10000);
  if (aEnd - start <= 32) return oneBand(table, a, b, start, aEnd, bEnd);
  if (bEnd - start <= 32) return oneBand(table, b, a, start, bEnd, aEnd);
  return manyBands(table, a, b, start, aEnd, bEnd);
}

// Both routines follow Myers, "A fast bit-vector algorithm for approximate string matching based on dynamic
// programming" (1999). Neighbours in the distance matrix differ by at most 1, so 32 rows of a column fit in two words:
// `rises` and `falls` mark the cells that are 1 more or 1 less than the cell above, and `gains` and `losses` those that
// are 1 more or 1 less than the cell to the left.

function oneBand(table: Int32Array, rows: string, columns: string, start: number, rowEnd: number, end: number): number {
  for (let row = start; row < rowEnd; row++) table[rows.charCodeAt(row)] |= 1 << (row - start);
  let rises = -1, falls = 0;
  for (let column = start; column < end; column++) {
    const free = table[columns.charCodeAt(column)] | falls;
    const level = (((free & rises) + rises) ^ rises) | free;
    const gains = (falls | ~(level | rises)) << 1 | 1, losses = (rises & level) << 1;
    rises = losses | ~(level | gains);
    falls = gains & level;
  }
  for (let row = start; row < rowEnd; row++) table[rows.charCodeAt(row)] = 0;
  return end - start + netRise(rises, falls, rowEnd - start);
}

/** Holds the columns of all but long inputs, since making a typed array costs more than comparing short strings. */
let scratch: Int32Array | undefined;

function manyBands(table: Int32Array, rows: string, columns: string, start: number, rowEnd: number, end: number) {
  const width = end - start;
  // A cell is a column's code unit, then the loss and gain bits at the foot of the band above.
  const cells = width <= 1024 ? scratch ??= new Int32Array(1024) : new Int32Array(width);
  for (let column = 0; column < width; column++) cells[column] = columns.charCodeAt(start + column) << 2 | 1;
  let distance = width;
  for (let top = start; top < rowEnd; top += 32) {
    const bottom = Math.min(top + 32, rowEnd);
    for (let row = top; row < bottom; row++) table[rows.charCodeAt(row)] |= 1 << (row - top);
    let rises = -1, falls = 0;
    for (let column = 0; column < width; column++) {
      const cell = cells[column], lossAbove = cell >> 1 & 1;
      const free = table[cell >> 2] | lossAbove;
      const level = (((free & rises) + rises) ^ rises) | free | falls;
      const gains = falls | ~(level | rises), losses = rises & level;
      cells[column] = cell & ~3 | losses >>> 31 << 1 | gains >>> 31;
      const gainsBelow = gains << 1 | cell & 1;
      rises = losses << 1 | lossAbove | ~(level | gainsBelow);
      falls = gainsBelow & level;
    }
    for (let row = top; row < bottom; row++) table[rows.charCodeAt(row)] = 0;
    distance += netRise(rises, falls, bottom - top);
  }
  return distance;
}

/** How much the distance grows down the first `height` rows of a column. */
function netRise(rises: number, falls: number, height: number): number {
  return countBits(rises << (32 - height)) - countBits(falls << (32 - height));
}

function countBits(word: number): number {
  word = (word - (word >>> 1 & 0x55555555)) | 0;
  word = (word & 0x33333333) + (word >>> 2 & 0x33333333);
  return Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
