import { ValueError } from "../errors.ts";

export function signOf(order: unknown): 1 | -1 {
  if (order === "Ascending") return 1;
  if (order === "Descending") return -1;
  throw new ValueError("BAD_ORDER", `Cannot use ${String(order)} as an order: expected "Ascending" or "Descending"`);
}

/** The untyped form of `cmp`. */
export function compareAny(x: unknown, y: unknown): number {
  if (typeof x === "string" && typeof y === "string") return x === y ? 0 : x < y ? -1 : 1;
  if (isNumeric(x) && isNumeric(y)) {
    return x < y ? -1 : x > y ? 1 : Number(Number.isNaN(x)) - Number(Number.isNaN(y));
  }
  if (typeof x === "boolean" && typeof y === "boolean") return Number(x) - Number(y);
  if (isSequence(x) && isSequence(y)) {
    for (let i = 0; i < x.length && i < y.length; i++) {
      const order = compareAny(x[i], y[i]);
      if (order !== 0) return order;
    }
    return Math.sign(x.length - y.length);
  }
  throw new ValueError(
    "NOT_COMPARABLE",
    `Cannot compare ${kindOf(x)} with ${kindOf(y)}: expected two numbers, strings, booleans or arrays, or a comparator`,
  );
}

function isNumeric(x: unknown): x is number | bigint {
  return typeof x === "number" || typeof x === "bigint";
}

function isSequence(x: unknown): x is ArrayLike<unknown> {
  return Array.isArray(x) || (ArrayBuffer.isView(x) && "length" in x);
}

function kindOf(x: unknown): string {
  return x === null ? "null" : isSequence(x) ? "array" : typeof x;
}
