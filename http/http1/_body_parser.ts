import { faultOf } from "../message/fault.ts";
import { flatFields, HeaderFields } from "../message/fields.ts";
import type { HttpHeaderKind, HttpMetadata } from "../message/header.ts";
import { CHUNKED, type Framing, UNTIL_CLOSE } from "./_framing.ts";
import type { PartParser } from "./_part_parser.ts";

/** Takes one message's body out of an inbox, less its framing, and leaves whatever follows it. */
export class BodyParser {
  readonly framing: Framing;
  /** Whether the whole body has been taken, trailers included. */
  done: boolean;
  /** The bytes left in the body, or in the current chunk. */
  remaining: number;

  readonly #parts: PartParser;
  readonly #kind: HttpHeaderKind;
  #atTrailers = false;
  #metadata: { extensions: string[]; trailers: HeaderFields } | undefined;
  #extensionsKept = 0;
  #extensionsOverData = 0;

  constructor(parts: PartParser, kind: HttpHeaderKind, framing: Framing) {
    this.#parts = parts;
    this.#kind = kind;
    this.framing = framing;
    this.done = framing === 0;
    this.remaining = framing === UNTIL_CLOSE ? Infinity : framing === CHUNKED ? 0 : framing;
  }

  get metadata(): HttpMetadata {
    return this.#ownMetadata();
  }

  /** The next bytes of the body; `undefined` when it is `done` or needs more input. */
  next(): Uint8Array | undefined {
    if (this.done || (this.remaining === 0 && !this.#openChunk())) return undefined;
    const data = this.#parts.inbox.data(this.remaining);
    if (data === undefined) return undefined;
    this.remaining -= data.length;
    if (this.remaining === 0 && this.framing !== CHUNKED) this.done = true;
    return data;
  }

  /** Takes note that the input ended cleanly, and says whether the body is whole. */
  endOfInput(): boolean {
    return this.done ||= this.framing === UNTIL_CLOSE;
  }

  #openChunk(): boolean {
    if (!this.#atTrailers) {
      const chunk = this.#parts.chunkHeader(this.#kind);
      if (chunk === undefined) return false;
      this.#extensionsOverData = Math.max(0, this.#extensionsOverData + chunk.extensions.length - chunk.size);
      if (chunk.extensions !== "") this.#keepExtensions(chunk.extensions);
      this.remaining = chunk.size;
      if (chunk.size > 0) return true;
      this.#atTrailers = true;
    }
    const trailers = this.#parts.trailers(this.#kind);
    if (trailers === undefined) return false;
    for (const text of flatFields(trailers)) flatFields(this.#ownMetadata().trailers).push(text);
    this.done = true;
    return false;
  }

  /** A stream may sign every chunk for ever, so extensions are bounded by the data they come with, not in total. */
  #keepExtensions(text: string): void {
    const limit = this.#parts.limits.header;
    if (this.#extensionsOverData > limit) {
      const message = `Cannot read a body whose chunk extensions outweigh its data by ${limit} bytes (limits.header)`;
      throw faultOf(this.#kind)(413, "CHUNK_EXTENSIONS_TOO_LARGE", message);
    }
    const { extensions } = this.#ownMetadata();
    extensions.push(text);
    this.#extensionsKept += text.length;
    if (this.#extensionsKept <= limit) return;
    for (const dropped of extensions.splice(0, extensions.length >> 1)) this.#extensionsKept -= dropped.length;
  }

  #ownMetadata(): { extensions: string[]; trailers: HeaderFields } {
    return this.#metadata ??= { extensions: [], trailers: new HeaderFields() };
  }
}
