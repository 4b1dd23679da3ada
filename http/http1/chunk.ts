// The chunked transfer coding (RFC 9112, section 7.1).
import { show } from "../../internal/show.ts";
import { faultOf } from "../message/fault.ts";
import type { HttpHeaderKind } from "../message/header.ts";
import { sliceTrimmed } from "../message/syntax.ts";

/** The line that opens a chunk. */
export interface ChunkHeader {
  /** The number of data bytes that follow; 0 for the last chunk. */
  size: number;
  /** The chunk extensions as they were sent, such as `";name=value"`, or `""`. */
  extensions: string;
}

const STRICT_LINE =
  /^([\da-f]+)((?:[ \t]*;[ \t]*[\w!#$%&'*+.^`|~-]+(?:[ \t]*=[ \t]*(?:[\w!#$%&'*+.^`|~-]+|"(?:[\t !#-[\]-~\x80-\xff]|\\[\t -~\x80-\xff])*"))?)*)\r$/i;
const LENIENT_LINE = /^[ \t]*([\da-f]+)[ \t]*(;[^\0\r]*)?\r?$/i;

/** Reads a chunk's size line, given without its LF. */
export function parseChunkHeader(line: string, kind: HttpHeaderKind): ChunkHeader {
  const match = (kind === "Request" ? STRICT_LINE : LENIENT_LINE).exec(line);
  const size = match === null ? NaN : parseInt(match[1], 16);
  if (match !== null && Number.isSafeInteger(size)) return { size, extensions: sliceTrimmed(match[2] ?? "") };
  const expected = match === null ? "a size in hex, any extensions, then CRLF" : "a size below 2^53";
  throw faultOf(kind)(400, "BAD_CHUNK", `Cannot read the chunk header ${show(line)}: expected ${expected}`);
}

/** The line that opens a chunk of `size` bytes. */
export function formatChunkHeader(size: number): string {
  return size.toString(16) + "\r\n";
}
