import type { Limits } from "../message/limits.ts";
import type { FrameReader } from "./_frame_reader.ts";
import {
  CONTINUATION,
  END_HEADERS,
  END_STREAM,
  ENHANCE_YOUR_CALM,
  HEADERS,
  LARGEST_PAYLOAD,
  PROTOCOL_ERROR,
} from "./_protocol.ts";
import { Violation } from "./_violation.ts";
import { HpackDecoder } from "./hpack/decoder.ts";
import type { Field } from "./hpack/field.ts";

/** Puts a header block together from its frames, and decodes it (RFC 9113, section 4.3). No I/O. */
export class BlockReader {
  /** What the HEADERS frame of the latest block said. */
  isEnd = false;
  dependsOnItself = false;
  /** The stream whose block has begun and not ended, or 0. */
  openOn = 0;

  readonly #decoder = new HpackDecoder();
  #gathered: Uint8Array | undefined;
  #size = 0;

  /** Throws unless a frame of this type may come now. */
  checkOrder({ type, streamId }: FrameReader): void {
    if (type === CONTINUATION ? streamId !== this.openOn : this.openOn !== 0) {
      throw new Violation(PROTOCOL_ERROR, "a header block whose frames do not follow each other");
    }
  }

  /** Takes a HEADERS or CONTINUATION frame, and gives the fields if it was the block's last. */
  read(frame: FrameReader, limits: Limits): Field[] | undefined {
    const { bytes, start, end } = frame;
    const isLast = (frame.flags & END_HEADERS) !== 0;
    this.openOn = isLast ? 0 : frame.streamId;
    if (frame.type === HEADERS) {
      this.isEnd = (frame.flags & END_STREAM) !== 0;
      this.dependsOnItself = frame.dependency === frame.streamId;
      if (isLast) return this.#decoder.decode(bytes, start, end);
      this.#size = 0;
    }
    // A block that is somewhat past the limits is still decoded, so that only its own stream has to fail.
    const most = 2 * (limits.startLine + limits.header) + LARGEST_PAYLOAD;
    const size = this.#size + end - start;
    if (size > most) {
      throw new Violation(ENHANCE_YOUR_CALM, `a header block of more than ${most} bytes (limits.header)`);
    }
    let gathered = this.#gathered;
    if (gathered === undefined || size > gathered.length) {
      gathered = new Uint8Array(Math.min(size * 2, most));
      if (this.#gathered !== undefined) gathered.set(this.#gathered);
    }
    gathered.set(bytes.subarray(start, end), this.#size);
    this.#size = size;
    this.#gathered = isLast ? undefined : gathered;
    return isLast ? this.#decoder.decode(gathered, 0, size) : undefined;
  }
}
