// Lays frames out in memory that it is lent (RFC 9113, sections 4 and 6). No I/O.
import { writeLatin1, writeUtf8 } from "../../internal/host/text.ts";
import {
  CONTINUATION,
  DATA,
  END_HEADERS,
  END_STREAM,
  FRAME_HEAD,
  HEADERS,
  LARGEST_PAYLOAD,
  SETTINGS,
} from "./_protocol.ts";

/** Below this many bytes, a loop is quicker than a call into the runtime. */
const SHORT = 64;

export interface Space {
  /** Adds `size` bytes to the output, to be filled in at once. */
  reserve(size: number): Uint8Array;
}

/** Writes a frame whose payload is 32-bit numbers: RST_STREAM, PING, GOAWAY, WINDOW_UPDATE or an acknowledgement. */
export function writeControl(space: Space, type: number, flags: number, id: number, ...words: number[]): void {
  const frame = startFrame(space, type, flags, id, words.length * 4);
  words.forEach((word, i) => putWord(frame, FRAME_HEAD + i * 4, word));
}

export function writeSettings(space: Space, settings: readonly (readonly [id: number, value: number])[]): void {
  const frame = startFrame(space, SETTINGS, 0, 0, settings.length * 6);
  settings.forEach(([id, value], i) => {
    const at = FRAME_HEAD + i * 6;
    frame[at] = 0;
    frame[at + 1] = id;
    putWord(frame, at + 2, value);
  });
}

/** Writes the first `size` bytes of `block` as a HEADERS frame, and as many CONTINUATION frames as it takes. */
export function writeHeaders(space: Space, id: number, block: Uint8Array, size: number, isEnd: boolean): void {
  let at = 0;
  do {
    const end = Math.min(size, at + LARGEST_PAYLOAD);
    const flags = (end === size ? END_HEADERS : 0) | (isEnd && at === 0 ? END_STREAM : 0);
    fill(startFrame(space, at === 0 ? HEADERS : CONTINUATION, flags, id, end - at), block, at, end);
    at = end;
  } while (at < size);
}

/** Writes one DATA frame of `size` bytes: all of a text, as UTF-8, or bytes from `start` on. */
export function writeData(
  space: Space,
  id: number,
  data: string | Uint8Array,
  start: number,
  size: number,
  isEnd: boolean,
): void {
  const frame = startFrame(space, DATA, isEnd ? END_STREAM : 0, id, size);
  if (size === 0) return;
  if (typeof data !== "string") fill(frame, data, start, start + size);
  else if (size < SHORT && size === data.length) writeLatin1(data, frame, FRAME_HEAD);
  else writeUtf8(data, frame, FRAME_HEAD);
}

function startFrame(space: Space, type: number, flags: number, id: number, size: number): Uint8Array {
  const frame = space.reserve(FRAME_HEAD + size);
  putWord(frame, 0, size << 8 | type);
  frame[4] = flags;
  putWord(frame, 5, id);
  return frame;
}

function fill(frame: Uint8Array, source: Uint8Array, start: number, end: number): void {
  if (end - start >= SHORT) frame.set(source.subarray(start, end), FRAME_HEAD);
  else for (let from = start, to = FRAME_HEAD; from < end;) frame[to++] = source[from++];
}

function putWord(bytes: Uint8Array, at: number, word: number): void {
  bytes[at] = word >>> 24;
  bytes[at + 1] = word >>> 16;
  bytes[at + 2] = word >>> 8;
  bytes[at + 3] = word;
}
