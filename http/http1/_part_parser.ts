import { OverflowError } from "../../errors.ts";
import { Gatherer } from "../../internal/gatherer.ts";
import { decodeLatin1 } from "../../internal/host/text.ts";
import { faultOf } from "../message/fault.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { HttpHeader, HttpHeaderKind, RequestHeader, ResponseHeader } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import { CR, LF } from "../message/syntax.ts";
import type { Inbox } from "../wire/inbox.ts";
import { buildFields, buildRequestHeader, buildResponseHeader } from "./_header_builder.ts";
import { HeaderScanner } from "./_header_scanner.ts";
import { type ChunkHeader, parseChunkHeader } from "./chunk.ts";

/** No engine makes a string much longer, so this bounds a limit of `Infinity` too. */
const MAX_TEXT = 2 ** 28;

/**
 * Takes the parts of a message out of an inbox. Each is parsed where it lies, and copied only if it straddles two
 * pieces of input. A method that needs more input returns `undefined`.
 */
export class PartParser {
  readonly inbox: Inbox;
  limits: Limits;

  #scanner: HeaderScanner | undefined;
  /** The start of a part that straddles pieces. */
  #kept: Gatherer | undefined;
  /** The byte that must come next to end the previous chunk, or 0. */
  #chunkEnd = 0;

  constructor(inbox: Inbox, limits: Limits) {
    this.inbox = inbox;
    this.limits = limits;
  }

  /** Whether part of a header has been taken in. */
  get midHeader(): boolean {
    return this.#scanner?.started ?? false;
  }

  setLimits(limits: Limits): void {
    this.limits = limits;
  }

  header(kind: "Request"): RequestHeader | undefined;
  header(kind: "Response"): ResponseHeader | undefined;
  header(kind: HttpHeaderKind): HttpHeader | undefined;
  header(kind: HttpHeaderKind): HttpHeader | undefined {
    if (this.inbox.length === 0) return undefined;
    const scanner = this.#scanner ??= new HeaderScanner(kind, this.limits, false);
    const text = this.#scan(scanner);
    if (text === undefined) return undefined;
    return kind === "Request" ? buildRequestHeader(text, scanner) : buildResponseHeader(text, scanner);
  }

  trailers(kind: HttpHeaderKind): HeaderFields | undefined {
    const scanner = this.#scanner ??= new HeaderScanner(kind, this.limits, true);
    const text = this.#scan(scanner);
    return text === undefined ? undefined : buildFields(text, scanner);
  }

  /** Takes the line end that closes the previous chunk, then the next chunk's size line. */
  chunkHeader(kind: HttpHeaderKind): ChunkHeader | undefined {
    while (this.#chunkEnd !== 0) {
      if (this.inbox.length === 0) return undefined;
      const byte = this.inbox.piece[this.inbox.offset];
      if (byte !== this.#chunkEnd && (byte !== LF || kind === "Request")) {
        throw faultOf(kind)(400, "BAD_CHUNK", "Cannot read a chunk: no CRLF where its size says that it ends");
      }
      this.#chunkEnd = byte === CR ? LF : 0;
      this.inbox.advanceTo(this.inbox.offset + 1);
    }
    const line = this.#chunkLine(kind);
    if (line === undefined) return undefined;
    const header = parseChunkHeader(line, kind);
    if (header.size > 0) this.#chunkEnd = CR;
    return header;
  }

  #scan(scanner: HeaderScanner): string | undefined {
    while (this.inbox.length > 0) {
      const bytes = this.inbox.piece;
      const start = this.inbox.offset;
      const end = scanner.scan(bytes, start);
      this.inbox.advanceTo(end);
      if (scanner.done && this.#kept === undefined) {
        this.#scanner = undefined;
        return decodeLatin1(bytes, start, end);
      }
      this.#keep(bytes.subarray(start, end));
      if (scanner.done) {
        this.#scanner = undefined;
        return this.#takeKept();
      }
    }
    return undefined;
  }

  #chunkLine(kind: HttpHeaderKind): string | undefined {
    const limit = Math.min(this.limits.chunkHeader, 1 << 20) + 2;
    while (this.inbox.length > 0) {
      const bytes = this.inbox.piece;
      const start = this.inbox.offset;
      const room = limit - (this.#kept?.length ?? 0);
      const end = bytes.indexOf(LF, start);
      if ((end === -1 ? bytes.length : end) - start >= room) {
        const message = `Cannot read a chunk header longer than ${limit - 2} bytes (limits.chunkHeader)`;
        throw faultOf(kind)(413, "CHUNK_HEADER_TOO_LONG", message);
      }
      this.inbox.advanceTo(end === -1 ? bytes.length : end + 1);
      if (end !== -1 && this.#kept === undefined) return decodeLatin1(bytes, start, end);
      this.#keep(bytes.subarray(start, end === -1 ? bytes.length : end));
      if (end !== -1) return this.#takeKept();
    }
    return undefined;
  }

  /** The bytes count as lent, since a parser's caller may reuse its input once that is used up. */
  #keep(bytes: Uint8Array): void {
    const kept = this.#kept ??= new Gatherer();
    if (kept.length + bytes.length > MAX_TEXT) {
      throw new OverflowError("BUFFER_TOO_LARGE", `Cannot read a header longer than ${MAX_TEXT} bytes`);
    }
    kept.add(bytes, true);
  }

  #takeKept(): string {
    const kept = this.#kept as Gatherer;
    this.#kept = undefined;
    return decodeLatin1(kept.bytes());
  }
}
