import { ValueError } from "../errors.ts";
import { show } from "./_check.ts";

/**
 * Writes `s` in printable ASCII between `prefix` and `suffix`. A backslash goes before `\`, `'` and `"`; other units
 * that do not print become `\xHH`, or `\uHHHH` past 0xFF.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { escape, unescape } from "netkit/strutils";
 * assert.equal(escape("it's\n€"), String.raw`"it\'s\x0A\u20AC"`);
 * assert.equal(unescape(escape("it's\n€")), "it's\n€");
 * ```
 */
export function escape(s: string, prefix = '"', suffix = '"'): string {
  return prefix + s.replace(/[\\'"]|[^ -~]/g, escapeUnit) + suffix;
}

function escapeUnit(unit: string): string {
  if (unit >= " " && unit <= "~") return `\\${unit}`;
  const hex = unit.charCodeAt(0).toString(16).toUpperCase();
  return hex.length <= 2 ? `\\x${hex.padStart(2, "0")}` : `\\u${hex.padStart(4, "0")}`;
}

/**
 * Undoes {@link escape}. A backslash before any other character, as in `\n`, stays as it is.
 *
 * @throws {ValueError} If `prefix` or `suffix` is missing, or an escape is cut short.
 */
export function unescape(s: string, prefix = '"', suffix = '"'): string {
  const fail = (expected: string) => new ValueError("BAD_ESCAPE", `Cannot unescape ${show(s)}: expected ${expected}`);
  if (s.length < prefix.length + suffix.length || !s.startsWith(prefix) || !s.endsWith(suffix)) {
    throw fail(`it to start with ${show(prefix)} and end with ${show(suffix)}`);
  }
  const body = s.slice(prefix.length, s.length - suffix.length);
  return body.replace(/\\(?:x[\dA-Fa-f]{2}|u[\dA-Fa-f]{4}|[^xu])?/g, (sequence, offset: number) => {
    if (sequence.length === 1) throw fail(`a whole escape at ${prefix.length + offset}`);
    if (sequence.length > 2) return String.fromCharCode(Number.parseInt(sequence.slice(2), 16));
    return `\\'"`.includes(sequence[1]) ? sequence[1] : sequence;
  });
}

/**
 * Reads pairs of hexadecimal digits as a string with one unit for each byte. It undoes {@link toHex}.
 *
 * @throws {ValueError} If `s` has an odd length or holds anything else.
 */
export function parseHexStr(s: string): string {
  if (s.length % 2 !== 0 || /[^\dA-Fa-f]/.test(s)) {
    throw new ValueError("BAD_HEX", `Cannot parse ${show(s)}: expected pairs of hexadecimal digits`);
  }
  let bytes = "";
  for (let i = 0; i < s.length;) {
    const codes: number[] = []; // Few enough to pass as arguments.
    for (; i < s.length && codes.length < 4096; i += 2) codes.push(hexValue(s, i) << 4 | hexValue(s, i + 1));
    bytes += String.fromCharCode(...codes);
  }
  return bytes;
}

function hexValue(s: string, index: number): number {
  const code = s.charCodeAt(index);
  return (code & 15) + (code > 0x39 ? 9 : 0);
}

/**
 * Puts `s` in double quotes if it holds a space or a tab and does not start with a double quote.
 *
 * @deprecated It escapes nothing, so it is not safe for a shell.
 */
export function quoteIfContainsWhite(s: string): string {
  return /[ \t]/.test(s) && s[0] !== '"' ? `"${s}"` : s;
}
