// The character classes of RFC 9110, section 5, and the checks that keep a caller's text from becoming syntax.
import { ValueError } from "../../errors.ts";
import { show } from "../../internal/show.ts";

export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const COLON = 0x3a;

/** In a method or a field name. */
export const TOKEN = 1;
/** In a request target. */
export const TARGET = 2;
/** In a field value. */
export const TEXT = 4;

/** The classes that each byte belongs to, as bits. */
export const BYTE_CLASSES: Uint8Array = /* @__PURE__ */ Uint8Array.from({ length: 256 }, (_, byte) => {
  if (byte === SPACE || byte === TAB) return TEXT;
  if (byte < SPACE || byte === 0x7f) return 0;
  const isToken = byte < 0x7f && !'"(),/:;<=>?@[\\]{}'.includes(String.fromCharCode(byte));
  return TEXT | TARGET | (isToken ? TOKEN : 0);
});

function isAllOf(text: unknown, byteClass: number): text is string {
  if (typeof text !== "string" || text === "") return false;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 0xff || (BYTE_CLASSES[code] & byteClass) === 0) return false;
  }
  return true;
}

export function isToken(text: unknown): text is string {
  return isAllOf(text, TOKEN);
}

/** Whether `text` is a byte string that stays on its line. */
export function isLineText(text: unknown): text is string {
  return typeof text === "string" && !/[\0\n\r\u0100-\uffff]/.test(text);
}

export function checkMethod(method: unknown): asserts method is string {
  if (isToken(method)) return;
  throw new ValueError("BAD_METHOD", `Cannot use ${show(method)} as a method: expected a token such as "GET"`);
}

export function checkTarget(target: unknown): asserts target is string {
  if (isAllOf(target, TARGET)) return;
  throw new ValueError(
    "BAD_TARGET",
    `Cannot use ${show(target)} as a request target: percent-encode spaces, controls and characters past U+00FF`,
  );
}

/** Whether `name` stands in `text` at `start`, whatever the case of its ASCII letters. */
export function matchesAt(text: string, start: number, name: string): boolean {
  for (let i = 0; i < name.length; i++) {
    const found = text.charCodeAt(start + i);
    const wanted = name.charCodeAt(i);
    if (found === wanted) continue;
    const lower = found | 0x20;
    if (lower !== (wanted | 0x20) || lower < 0x61 || lower > 0x7a) return false;
  }
  return true;
}

export function sameName(a: string, b: string): boolean {
  return a.length === b.length && matchesAt(a, 0, b);
}

/** Slices `text` less the spaces and tabs at either end. `trim()` would take the byte 0xA0 too. */
export function sliceTrimmed(text: string, start = 0, end: number = text.length): string {
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

function isBlank(code: number): boolean {
  return code === SPACE || code === TAB;
}

/** The members of a comma-separated value, in lower case (RFC 9110, section 5.6.1). */
export function listMembers(value: string | undefined): string[] {
  if (value === undefined) return [];
  return value.toLowerCase().split(",").map((member) => sliceTrimmed(member)).filter((member) => member !== "");
}

/** Whether a comma-separated value has `member`, given in lower case. */
export function listHas(value: string | undefined, member: string): boolean {
  if (value === undefined) return false;
  return value.includes(",") ? listMembers(value).includes(member) : sameName(sliceTrimmed(value), member);
}
