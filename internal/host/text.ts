// Text to bytes and back, each by the quickest means that the runtime has.

type Slice = (this: Uint8Array, start: number, end: number) => string;

let encoder: TextEncoder | undefined;
let sliceLatin1: Slice | undefined;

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
  return (sliceLatin1 ??= nativeSlice() ?? portableSlice).call(bytes, start, end);
}

/** What `Buffer#toString` calls takes half the time of anything documented, so it is used where it proves to work. */
function nativeSlice(): Slice | undefined {
  try {
    const slice: Slice = Reflect.get(Buffer.prototype, "latin1Slice");
    return slice.call(Uint8Array.of(0, 1, 0x80, 0xff, 2).subarray(1), 1, 3) === "\x80\xff" ? slice : undefined;
  } catch {
    return undefined;
  }
}

function portableSlice(this: Uint8Array, start: number, end: number): string {
  let text = "";
  for (let at = start; at < end; at += 4096) {
    text += Reflect.apply(String.fromCharCode, undefined, this.subarray(at, Math.min(end, at + 4096)));
  }
  return text;
}
