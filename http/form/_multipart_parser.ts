// The multipart syntax of RFC 2046, section 5.1.1: bytes in, events out.
import { concat } from "../../internal/bytes.ts";
import { decodeLatin1 } from "../../internal/host/text.ts";
import { show } from "../../internal/show.ts";
import { markedCharset } from "../message/charset.ts";
import type { Fault } from "../message/fault.ts";
import { HeaderFields } from "../message/fields.ts";
import { CR, isLineText, isToken, LF, sliceTrimmed, SPACE } from "../message/syntax.ts";
import { Delimiter } from "./_delimiter.ts";

/** Each part gives "part", any number of "data" (views of the input), then "partEnd". */
export type MultipartEvent =
  | { type: "part"; fields: HeaderFields }
  | { type: "data"; data: Uint8Array }
  | { type: "partEnd" };

export interface PartLimits {
  readonly parts: number;
  readonly header: number;
  readonly fields: number;
}

export const DEFAULT_PART_LIMITS: PartLimits = { parts: 1000, header: 16384, fields: 128 };

/** Incremental, in linear time. Any split of the input gives the same parts, or the same fault. */
export class MultipartParser {
  readonly #boundary: string;
  readonly #limits: PartLimits;
  readonly #fault: Fault;
  #state: "mark" | "preamble" | "delimiterLine" | "header" | "content" | "epilogue" = "mark";
  #delimiter: Delimiter;
  #input: Uint8Array = new Uint8Array(0);
  /** Right at the start of the body or of a part's content, a delimiter needs no line break before it. */
  #atStart = true;
  #parts = 0;
  /** The bytes that were no part's content, since the last that were. */
  #overhead = 0;
  #headerBytes = 0;
  #line = "";
  /** Folded lines count too, since each costs as much as a field. */
  #lineCount = 0;
  #lines: string[] = [];

  constructor(boundary: string | undefined, limits: PartLimits, fault: Fault) {
    // The RFC allows 70 characters from a smaller set; senders exceed both.
    if (boundary === undefined || !/^[ -~]{1,256}$/.test(boundary)) {
      const problem = boundary === undefined ? "names no boundary" : `has the unusable boundary ${show(boundary)}`;
      throw fault(400, "BAD_MULTIPART", `Cannot read the multipart body: its Content-Type ${problem}`);
    }
    this.#boundary = boundary;
    this.#limits = limits;
    this.#fault = fault;
    this.#delimiter = new Delimiter("\n", boundary);
  }

  /** The size of all the parts' headers so far. */
  get headerBytes(): number {
    return this.#headerBytes;
  }

  /** Adds input, which must not change afterward. Call it only when `next()` has given `null`. */
  push(bytes: Uint8Array): void {
    this.#input = this.#input.length === 0 ? bytes : concat(this.#input, bytes);
  }

  /** The next event, or `null` for "need more". */
  next(): MultipartEvent | null {
    while (this.#input.length > 0) {
      const event = this.#step();
      if (event !== undefined) return event;
    }
    return null;
  }

  /** Says that the input has ended, which is a fault before the closing delimiter. */
  finish(): void {
    if (this.#state === "epilogue") return;
    if (this.#state === "mark" || this.#state === "preamble") throw this.#noBoundary();
    throw this.#malformed("it ends before its closing boundary");
  }

  /** Gives `undefined` for progress without an event. */
  #step(): MultipartEvent | null | undefined {
    if (this.#state === "mark") return this.#skipByteOrderMark();
    if (this.#state === "preamble" || this.#state === "content") return this.#readContent();
    if (this.#state === "epilogue") return this.#readEpilogue();
    const line = this.#readLine();
    if (line === undefined) return null;
    return this.#state === "header" ? this.#addHeaderLine(line) : this.#startPart(line);
  }

  /** A body posted from a file may start with one, which would turn its first part into preamble. */
  #skipByteOrderMark(): null | undefined {
    if (this.#input.length < 3) return null;
    const charset = markedCharset(this.#input);
    if (charset === "utf-8") this.#take(3);
    else if (charset !== undefined) {
      throw this.#malformed(`all of it is in ${charset}, which only a part's content may be`);
    }
    this.#state = "preamble";
    return undefined;
  }

  #readContent(): MultipartEvent | null | undefined {
    const delimiter = this.#delimiter;
    const isPreamble = this.#state === "preamble";
    const skipped = this.#atStart ? delimiter.newline.length : 0;
    const found = delimiter.matchAt(this.#input, 0, skipped);
    if (found === "maybe") return null;
    this.#atStart = false;
    if (found === "no") {
      const data = this.#take(delimiter.search(this.#input));
      if (isPreamble) this.#count(data.length);
      return isPreamble || data.length === 0 ? undefined : { type: "data", data };
    }
    this.#take(delimiter.length - skipped + (found === "last" ? 2 : 0));
    this.#state = found === "last" ? "epilogue" : "delimiterLine";
    this.#overhead = 0;
    return isPreamble ? undefined : { type: "partEnd" };
  }

  #readEpilogue(): null {
    // Otherwise content that merely starts like the closing delimiter would silently end the body.
    if (this.#overhead === 0 && this.#input[0] > SPACE) throw this.#malformed("text follows a boundary on its line");
    if (this.#overhead === 0 && this.#input[0] === CR) this.#expectCrlf();
    this.#count(this.#take(this.#input.length).length);
    return null;
  }

  /** A whole line, with its line break. */
  #readLine(): string | undefined {
    const end = this.#input.indexOf(LF);
    const bytes = this.#take(end < 0 ? this.#input.length : end + 1);
    this.#count(bytes.length);
    this.#headerBytes += bytes.length;
    const line = this.#line + decodeLatin1(bytes);
    this.#line = end < 0 ? line : "";
    return end < 0 ? undefined : line;
  }

  #startPart(restOfLine: string): undefined {
    if (!/^[ \t]*\r?\n$/.test(restOfLine)) throw this.#malformed("text follows a boundary on its line");
    if (++this.#parts > this.#limits.parts) {
      const message = `Cannot read the multipart body: it has more than ${this.#limits.parts} parts`;
      throw this.#fault(413, "TOO_MANY_PARTS", message);
    }
    // A body written by hand may have bare LFs. The first delimiter decides, so that a CR in content is never lost.
    if (this.#parts === 1 && restOfLine.endsWith("\r\n")) this.#delimiter = new Delimiter("\r\n", this.#boundary);
    if (restOfLine.endsWith("\r\n")) this.#expectCrlf();
    this.#state = "header";
    this.#lineCount = 0;
  }

  /** After bare LFs, a CRLF leaves it open whether the CR before the delimiter was content. */
  #expectCrlf(): void {
    if (this.#parts > 0 && this.#delimiter.newline === "\n") throw this.#malformed("it mixes LF and CRLF line breaks");
  }

  #addHeaderLine(withBreak: string): MultipartEvent | undefined {
    const line = withBreak.slice(0, withBreak.endsWith("\r\n") ? -2 : -1);
    if (line !== "") {
      if (++this.#lineCount > this.#limits.fields) throw this.#tooLarge(`${this.#limits.fields} lines`);
      const isFolded = (line[0] === " " || line[0] === "\t") && this.#lines.length > 0;
      this.#lines.push(isFolded ? this.#lines.pop() + line : line);
      return undefined;
    }
    const fields = new HeaderFields();
    for (const field of this.#lines.splice(0)) {
      const colon = field.indexOf(":");
      const name = sliceTrimmed(field, 0, Math.max(colon, 0));
      if (!isToken(name) || !isLineText(field)) {
        throw this.#malformed(`part ${this.#parts} has the bad header line ${show(field)}`);
      }
      fields.add(name, sliceTrimmed(field, colon + 1));
    }
    this.#state = "content";
    this.#atStart = true;
    return { type: "part", fields };
  }

  #take(size: number): Uint8Array {
    const bytes = this.#input.subarray(0, size);
    this.#input = this.#input.subarray(size);
    return bytes;
  }

  #count(size: number): void {
    const limit = this.#limits.header;
    if ((this.#overhead += size) <= limit) return;
    throw this.#state === "preamble" ? this.#noBoundary() : this.#tooLarge(`${limit} bytes`);
  }

  #tooLarge(limit: string): Error {
    const what = this.#state === "epilogue" ? "the text after its last part" : "the header of a part";
    return this.#fault(413, "PART_HEADER_TOO_LARGE", `Cannot read the multipart body: ${what} is over ${limit}`);
  }

  #noBoundary(): Error {
    return this.#malformed(`it does not start with the boundary ${show(this.#boundary)} that its Content-Type names`);
  }

  #malformed(reason: string): Error {
    return this.#fault(400, "BAD_MULTIPART", `Cannot read the multipart body: ${reason}`);
  }
}
