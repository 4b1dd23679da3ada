import { ValueError } from "../errors.ts";
import { checkAtLeast, show } from "./_check.ts";
import { normalize } from "./case.ts";

/** Matches at every `$`, so that a malformed one is seen too. */
const PLACEHOLDER = /\$(?:[$#]|-?\d+|[A-Za-z_]\w*|\{[^{}]*\})?/g;

/**
 * Fills the placeholders of `formatstr` from `values`, given one by one or as one array.
 *
 * `$1` is the first value and `$-1` the last, each `$#` is the value after the previous `$#`, and `$$` is a dollar
 * sign. For `$name`, values alternate between keys and their values, and keys match as in {@link cmpIgnoreStyle}.
 * Braces may enclose a number or a name: `${1}`, `${-1}`, `${name}`.
 *
 * @throws {ValueError} If a placeholder is malformed or has no value.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { format } from "netkit/strutils";
 * assert.equal(format("$2 costs $$$1", 3, "tea"), "tea costs $3");
 * assert.equal(format("${animal}s eat $food", ["animal", "cat", "food", "fish"]), "cats eat fish");
 * ```
 */
export function format(formatstr: string, ...values: readonly unknown[]): string {
  return interpolate(formatstr, values);
}

/** Returns `s` followed by `format(formatstr, ...values)`. */
export function addf(s: string, formatstr: string, ...values: readonly unknown[]): string {
  return s + interpolate(formatstr, values);
}

function interpolate(formatstr: string, args: readonly unknown[]): string {
  const values: readonly unknown[] = args.length === 1 && Array.isArray(args[0]) ? args[0] : args;
  let next = 0, named: Map<string, number> | undefined;
  return formatstr.replace(PLACEHOLDER, (placeholder, offset: number) => {
    if (placeholder === "$$") return "$";
    const name = placeholder[1] === "{" ? placeholder.slice(2, -1) : placeholder.slice(1);
    let index = -1;
    if (placeholder === "$#") index = next++;
    else if (/^\d+$/.test(name)) index = Number(name) - 1;
    else if (/^-\d+$/.test(name)) index = values.length + Number(name);
    else if (name !== "") index = (named ??= indexByKey(values)).get(normalize(name)) ?? -1;
    if (index >= 0 && index < values.length) return String(values[index]);
    const fault = name === "" ? "expected $$, $#, a number or a name" : "it has no value";
    throw new ValueError("BAD_FORMAT", `Cannot fill ${show(placeholder)} at ${offset} in ${show(formatstr)}: ${fault}`);
  });
}

function indexByKey(values: readonly unknown[]): Map<string, number> {
  const indexes = new Map<string, number>();
  for (let i = 0; i + 1 < values.length; i += 2) {
    const key = normalize(String(values[i]));
    if (!indexes.has(key)) indexes.set(key, i + 1);
  }
  return indexes;
}

/** Returns `dest` followed by `sep` if `dest` is longer than `startLen`, or else `dest` alone. */
export function addSep(dest: string, sep = ", ", startLen = 0): string {
  checkAtLeast("startLen", startLen, 0);
  return dest.length > startLen ? dest + sep : dest;
}

/** Joins `items`, each as `String` writes it, with `sep` (by default nothing) between them. */
export function join(items: Iterable<unknown>, sep = ""): string {
  return Array.from(items, (item) => String(item)).join(sep);
}
