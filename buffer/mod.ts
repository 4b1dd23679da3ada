/**
 * Byte buffers with a bound: one that grows, a ring, and a ring that remembers how far it has been scanned.
 *
 * @module
 */

export { CircularBuffer } from "./circular_buffer.ts";
export { MarkableCircularBuffer } from "./markable_circular_buffer.ts";
export { VectorBuffer } from "./vector_buffer.ts";
