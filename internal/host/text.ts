// Text to bytes and back, each by the quickest public means that the runtime has.

let encoder: TextEncoder | undefined;
let decoder: TextDecoder | undefined;

/** Encodes `text` as UTF-8. */
export function encodeUtf8(text: string): Uint8Array<ArrayBuffer> {
  return (encoder ??= new TextEncoder()).encode(text);
}

/** Counts the bytes of `text` in UTF-8. */
export function utf8Length(text: string): number {
  return typeof Buffer === "function" ? Buffer.byteLength(text) : encodeUtf8(text).length;
}

/** Writes `text` as UTF-8 at `offset`, where it must fit, and returns the number of bytes written. */
export function writeUtf8(text: string, target: Uint8Array, offset: number): number {
  return (encoder ??= new TextEncoder()).encodeInto(text, offset === 0 ? target : target.subarray(offset)).written;
}

/** Writes a byte string, one byte a character, at `offset`, where it must fit. */
export function writeLatin1(text: string, target: Uint8Array, offset: number): void {
  for (let i = 0; i < text.length; i++) target[offset + i] = text.charCodeAt(i);
}

/** Encodes a byte string, one byte a character. */
export function encodeLatin1(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  writeLatin1(text, bytes, 0);
  return bytes;
}

/** Makes a byte string, one character a byte. `TextDecoder("latin1")` will not do: it is windows-1252. */
export function decodeLatin1(bytes: Uint8Array, start = 0, end: number = bytes.length): string {
  const view = bytes.subarray(start, end);
  const ascii = (decoder ??= new TextDecoder("utf-8", { ignoreBOM: true })).decode(view);
  if (ascii.length === view.length && !ascii.includes("\ufffd")) return ascii;
  let text = "";
  for (let at = 0; at < view.length; at += 4096) text += String.fromCharCode(...view.subarray(at, at + 4096));
  return text;
}
