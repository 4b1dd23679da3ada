// What each side tells the other of itself (RFC 9113, section 6.5). No I/O.
import type { HttpHeaderKind } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import type { FrameReader } from "./_frame_reader.ts";
import {
  DEFAULT_WINDOW,
  ENABLE_PUSH,
  FLOW_CONTROL_ERROR,
  HEADER_TABLE_SIZE,
  INITIAL_WINDOW_SIZE,
  LARGEST_31_BITS,
  LARGEST_PAYLOAD,
  MAX_CONCURRENT_STREAMS,
  MAX_FRAME_SIZE,
  MAX_HEADER_LIST_SIZE,
  PROTOCOL_ERROR,
} from "./_protocol.ts";
import { Violation } from "./_violation.ts";
import type { HpackEncoder } from "./hpack/encoder.ts";
import { ENTRY_OVERHEAD } from "./hpack/field.ts";

export interface SessionTerms {
  /** The kind of message that comes in: requests make a server. */
  readonly receives: HttpHeaderKind;
  readonly limits: Limits;
  /** The window that each stream starts with. */
  readonly window: number;
  /** How many streams may be open at once. A client gives what it expects, and does not announce it. */
  readonly maxStreams: number;
}

export function settingsFor({ receives, limits, window, maxStreams }: SessionTerms): [number, number][] {
  const settings: [number, number][] = [
    receives === "Request" ? [MAX_CONCURRENT_STREAMS, Math.min(maxStreams, LARGEST_31_BITS)] : [ENABLE_PUSH, 0],
    [INITIAL_WINDOW_SIZE, window],
  ];
  const headerSize = limits.startLine + limits.header + (limits.fields + 4) * ENTRY_OVERHEAD;
  if (headerSize <= LARGEST_31_BITS) settings.push([MAX_HEADER_LIST_SIZE, headerSize]);
  return settings;
}

export class PeerSettings {
  /** Whether its first SETTINGS frame has come. */
  known = false;
  window: number = DEFAULT_WINDOW;
  maxStreams: number = Infinity;

  read(frame: FrameReader, encoder: HpackEncoder, isClient: boolean): void {
    this.known = true;
    for (let at = 0; at < frame.size; at += 6) {
      const id = frame.word(at) >>> 16;
      const value = frame.word(at + 2);
      const isWrong = id === ENABLE_PUSH
        ? value > (isClient ? 1 : 0)
        : id === MAX_FRAME_SIZE
        ? value < LARGEST_PAYLOAD || value >= 2 ** 24
        : id === INITIAL_WINDOW_SIZE && value > LARGEST_31_BITS;
      if (isWrong) {
        throw new Violation(
          id === INITIAL_WINDOW_SIZE ? FLOW_CONTROL_ERROR : PROTOCOL_ERROR,
          `${value} for setting ${id}`,
        );
      }
      if (id === HEADER_TABLE_SIZE) encoder.limitTable(value);
      else if (id === INITIAL_WINDOW_SIZE) this.window = value;
      else if (id === MAX_CONCURRENT_STREAMS) this.maxStreams = value;
    }
  }
}
