/** Below this size, zeros cost less than the detour that avoids them. */
const WORTH_SKIPPING_ZEROS = 4096;

/**
 * A buffer that may hold old data, so the caller must overwrite all of it before anyone sees it.
 * Filling it with zeros first would double the cost of a large copy.
 */
export function allocateDirty(size: number): Uint8Array<ArrayBuffer> {
  if (size < WORTH_SKIPPING_ZEROS || typeof Buffer !== "function") return new Uint8Array(size);
  return new Uint8Array(Buffer.allocUnsafeSlow(size).buffer, 0, size);
}

export function copyOf(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const copy = allocateDirty(bytes.length);
  copy.set(bytes);
  return copy;
}
