import { OverflowError, ValueError } from "../errors.ts";

export function badArgument(name: string, value: unknown, expected: string): ValueError {
  const shown = Array.isArray(value) ? `[${value.join(", ")}]` : String(value);
  return new ValueError("BAD_ARGUMENT", `Cannot use ${shown} as ${name}: expected ${expected}`);
}

export function checkInteger(name: string, value: number | bigint): void {
  if (typeof value !== "bigint" && !Number.isInteger(value)) throw badArgument(name, value, "an integer");
}

export function checkNatural(name: string, value: number | bigint): void {
  checkInteger(name, value);
  if (value < 0) throw badArgument(name, value, "an integer of 0 or more");
}

export function toBigInt(name: string, value: number | bigint): bigint {
  checkInteger(name, value);
  return BigInt(value);
}

/** Returns `result` unless it may have been rounded. `routine` and `args` name the call in the error. */
export function exact(result: number, routine: string, ...args: (number | bigint)[]): number {
  if (Number.isSafeInteger(result)) return result + 0; // Adding 0 turns -0 into 0.
  throw new OverflowError(
    "INTEGER_OVERFLOW",
    `Cannot hold ${routine}(${args.join(", ")}) in a number: it is past ±(2^53 - 1), so pass a bigint`,
  );
}

/** Runs `compute`, and reports the engine's limit on the size of a bigint as an overflow. */
export function unbounded(routine: string, compute: () => bigint): bigint {
  try {
    return compute();
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new OverflowError("INTEGER_OVERFLOW", `Cannot hold the result of ${routine}, even in a bigint`, { cause });
  }
}
