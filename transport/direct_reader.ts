/** Takes the outcome of one read by a call, which spares a promise and often a copy. */
export interface DirectReader {
  /** A chunk that `isLent` is overwritten once this returns. */
  onChunk(chunk: Uint8Array | null, isLent?: boolean): void;
  onReadError(error: unknown): void;
}
