// Percent-encoding of byte strings (RFC 3986, section 2.1).

const PLUS = 0x2b;

/** Escapes each byte past ASCII, so that a parser of text hands it on as it came, whatever its encoding. */
export function escapeHighBytes(text: string): string {
  return text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The bytes that a percent-encoded byte string stands for. A stray "%" stays, and "+" gives the byte `plus`. */
export function percentDecode(text: string, plus: number = PLUS): Uint8Array {
  const bytes = new Uint8Array(text.length);
  let length = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const escaped = code === 0x25 ? hexDigit(text.charCodeAt(at + 1)) * 16 + hexDigit(text.charCodeAt(at + 2)) : NaN;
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
