import { OverflowError, ValueError } from "../errors.ts";

/** Shows a value in a message, cut short so that a huge input does not make a huge error. */
export function show(value: unknown): string {
  if (typeof value !== "string") return String(value);
  return value.length > 80 ? `${JSON.stringify(value.slice(0, 80))}…` : JSON.stringify(value);
}

export function badArgument(name: string, value: unknown, expected: string): ValueError {
  return new ValueError("BAD_ARGUMENT", `Cannot use ${show(value)} as ${name}: expected ${expected}`);
}

export function checkInteger(name: string, value: number): void {
  if (!Number.isInteger(value)) throw badArgument(name, value, "an integer");
}

export function checkAtLeast(name: string, value: number, min: number): void {
  if (!Number.isInteger(value) || value < min) throw badArgument(name, value, `an integer of ${min} or more`);
}

export function checkChar(name: string, value: string): void {
  if (typeof value !== "string" || value.length !== 1) throw badArgument(name, value, "one UTF-16 code unit");
}

export function toBigInt(name: string, value: number | bigint): bigint {
  if (typeof value !== "bigint") checkInteger(name, value);
  return BigInt(value);
}

export function overflow(text: string, range: string): OverflowError {
  return new OverflowError("INTEGER_OVERFLOW", `Cannot hold ${show(text)}: expected a value within ${range}`);
}

/** Returns `value`, which was read from `text`, unless reading may have rounded it. */
export function exact(value: number, text: string): number {
  if (!Number.isSafeInteger(value)) throw overflow(text, "±(2^53 - 1)");
  return value + 0; // Adding 0 turns -0 into 0.
}
