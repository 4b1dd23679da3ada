import { OverflowError, ValueError } from "../errors.ts";

export const DEFAULT_CAPACITY = 8192;

/** Throws unless `value` is a whole number of bytes, `min` or more. */
export function checkSize(name: string, value: number, min = 0): void {
  if (Number.isInteger(value) && value >= min) return;
  throw new ValueError("BAD_SIZE", `Cannot use ${String(value)} as ${name}: expected an integer of ${min} or more`);
}

/** Throws unless `value` is bytes: `Uint8Array#set` would take a string and store zeros. */
export function checkBytes(name: string, value: Uint8Array): void {
  // The tag also recognises an array from another realm, as under a test runner's sandbox.
  if (value instanceof Uint8Array || value?.[Symbol.toStringTag] === "Uint8Array") return;
  const type = Object.prototype.toString.call(value).slice(8, -1);
  throw new ValueError("BAD_BYTES", `Cannot use a value of type ${type} as ${name}: expected a Uint8Array`);
}

/** Makes the storage of a buffer. */
export function allocate(capacity: number): Uint8Array {
  try {
    return new Uint8Array(capacity);
  } catch (cause) {
    throw new OverflowError("BUFFER_TOO_LARGE", `Cannot allocate a buffer of ${capacity} bytes`, { cause });
  }
}
