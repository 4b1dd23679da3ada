// The layout of a frame, and of a close frame's payload (RFC 6455, sections 5.2 and 5.5.1).
import { ProtocolError, ValueError } from "../../errors.ts";
import { utf8Length, writeUtf8 } from "../../internal/host/text.ts";
import { show } from "../../internal/show.ts";
import { mask } from "./_mask.ts";
import type { WebSocketCloseStatus } from "./types.ts";

export const CONTINUATION = 0x0;
export const TEXT = 0x1;
export const BINARY = 0x2;
export const CLOSE = 0x8;
export const PING = 0x9;
export const PONG = 0xa;

export const FINAL = 0x80;
/** The first reserved bit, once permessage-deflate is agreed (RFC 7692, section 6). */
export const COMPRESSED = 0x40;
export const OPCODE_BITS = 0x0f;
export const MASKED = 0x80;
/** In place of a length, these say that it follows in 16 or in 64 bits. */
export const LENGTH_16 = 126;
export const LENGTH_64 = 127;
export const LARGEST_CONTROL = 125;

// Close codes (section 7.4.1).
export const NORMAL = 1000;
export const GOING_AWAY = 1001;
export const NO_CODE = 1005;
export const VANISHED = 1006;
export const INTERNAL_ERROR = 1011;

export const NO_BYTES: Uint8Array = /* @__PURE__ */ new Uint8Array(0);

const FAULT_CLOSE_CODES = {
  BAD_FRAME: 1002,
  BAD_UTF8: 1007,
  BAD_COMPRESSION: 1007,
  TOO_MANY_FRAGMENTS: 1008,
  MESSAGE_TOO_LARGE: 1009,
};

/** What a peer did wrong, and the close frame that tells it so. */
export class Fault extends ProtocolError {
  readonly close: WebSocketCloseStatus;

  constructor(code: keyof typeof FAULT_CLOSE_CODES, problem: string) {
    super(code, `Cannot read from the WebSocket: ${problem}`);
    this.close = { code: FAULT_CLOSE_CODES[code], reason: problem };
  }
}

export function tooLarge(maxMessageSize: number): Fault {
  return new Fault("MESSAGE_TOO_LARGE", `a message is larger than ${maxMessageSize} bytes (maxMessageSize)`);
}

export function headerSize(size: number, isMasked: boolean): number {
  return (size < LENGTH_16 ? 2 : size <= 0xffff ? 4 : 10) + (isMasked ? 4 : 0);
}

/** Starts `target` with the header of a final, unmasked frame of `size` bytes. */
export function writeHeader(target: Uint8Array, opcode: number, size: number): void {
  target[0] = FINAL | opcode;
  target[1] = size < LENGTH_16 ? size : size <= 0xffff ? LENGTH_16 : LENGTH_64;
  for (let at = headerSize(size, false) - 1; at >= 2; at--, size = Math.floor(size / 256)) target[at] = size % 256;
}

let headers: Uint8Array[] | undefined;

/** The header of a final, unmasked frame, in memory that the next call uses again. */
export function borrowHeader(opcode: number, size: number): Uint8Array {
  const length = headerSize(size, false);
  const header = (headers ??= [])[length] ??= new Uint8Array(length);
  writeHeader(header, opcode, size);
  return header;
}

/** Fills `target` with a whole masked frame. It is the copy that gets masked, never `data`. */
export function writeMaskedFrame(
  target: Uint8Array,
  opcode: number,
  data: string | Uint8Array,
  size: number,
  key: number,
): void {
  const start = target.length - size;
  writeHeader(target, opcode, size);
  target[1] |= MASKED;
  for (let i = 0; i < 4; i++) target[start - 1 - i] = key >>> (8 * i);
  if (typeof data === "string") writeUtf8(data, target, start);
  else target.set(data, start);
  mask(target, start, target.length, key);
}

/** Whether a close frame may carry `code`: 1004 is reserved, and 1005, 1006 and 1015 are for reports only. */
export function isCloseCode(code: number): boolean {
  if (!Number.isInteger(code)) return false;
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
}

export function checkClose(code: number, reason: string): void {
  if (!isCloseCode(code)) {
    const expected = "expected 1000 to 1003, 1007 to 1014, or 3000 to 4999";
    throw new ValueError("BAD_CLOSE_CODE", `Cannot close a WebSocket with code ${show(code)}: ${expected}`);
  }
  if (typeof reason !== "string" || utf8Length(reason) > LARGEST_CONTROL - 2) {
    const expected = `expected text of at most ${LARGEST_CONTROL - 2} bytes in UTF-8`;
    throw new ValueError("BAD_CLOSE_REASON", `Cannot close a WebSocket with reason ${show(reason)}: ${expected}`);
  }
}

export function closePayload({ code, reason }: WebSocketCloseStatus): Uint8Array {
  if (code === NO_CODE) return new Uint8Array(0);
  const payload = new Uint8Array(2 + utf8Length(reason));
  payload[0] = code >> 8;
  payload[1] = code;
  writeUtf8(reason, payload, 2);
  return payload;
}
