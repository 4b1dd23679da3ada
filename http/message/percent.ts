// Percent-encoding of byte strings (RFC 3986, section 2.1).

import { encodeLatin1 } from "../../internal/host/text.ts";

const PLUS = 0x2b;

/** Escapes each byte past ASCII, so that a parser of text hands it on as it came, whatever its encoding. */
export function escapeHighBytes(text: string): string {
  return text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** What percent-encoded bytes, or a byte string, stand for. A stray "%" stays, and "+" gives the byte `plus`. */
export function percentDecode(encoded: string | Uint8Array, plus: number = PLUS): Uint8Array {
  const source = typeof encoded === "string" ? encodeLatin1(encoded) : encoded;
  const bytes = new Uint8Array(source.length);
  let length = 0;
  for (let at = 0; at < source.length; at++) {
    const code = source[at];
    const mayEscape = code === 0x25 && at + 2 < source.length;
    const escaped = mayEscape ? hexDigit(source[at + 1]) * 16 + hexDigit(source[at + 2]) : NaN;
    bytes[length++] = escaped >= 0 ? escaped : code === PLUS ? plus : code;
    if (escaped >= 0) at += 2;
  }
  return bytes.subarray(0, length);
}

function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : NaN;
}
