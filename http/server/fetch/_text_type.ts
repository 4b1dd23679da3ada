// Bun gives a `Response` made from a string no `Content-Type`, nor any way to tell it from one made from bytes.

/** As much as the MIME Sniffing standard looks at. */
const SAMPLE_SIZE = 1445;
/** The controls that text has: tab, line feed, form feed, carriage return and escape. */
const TEXT_CONTROLS = 1 << 0x09 | 1 << 0x0a | 1 << 0x0c | 1 << 0x0d | 1 << 0x1b;

let leavesTextUntyped: boolean | undefined;

/** Whether a body that has no type would have had that of text, had the runtime kept to the standard. */
export function lacksTextType(body: Uint8Array): boolean {
  const Native = Response.prototype.constructor as typeof Response;
  return (leavesTextUntyped ??= !new Native("text").headers.has("content-type")) && looksLikeText(body);
}

/** Whether `bytes` start as UTF-8 with no binary controls. */
export function looksLikeText(bytes: Uint8Array): boolean {
  const end = Math.min(bytes.length, SAMPLE_SIZE);
  for (let at = 0, following = 0; at < end; at++) {
    const byte = bytes[at];
    if (following > 0) {
      if (byte >> 6 !== 0b10) return false;
      following--;
    } else if (byte >= 0x80) {
      if (byte < 0xc2 || byte > 0xf4) return false;
      following = byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
    } else if (byte < 0x20 && (TEXT_CONTROLS >> byte & 1) === 0) return false;
  }
  return true;
}
