// Finds where a header's parts lie, a byte class at a time. It can stop at any byte and go on in the next piece of
// input, so that any split gives the same result and no byte is looked at twice.
import type { ProtocolError } from "../../errors.ts";
import { faultOf } from "../message/fault.ts";
import type { HttpHeaderKind } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import { BYTE_CLASSES, COLON, CR, LF, SPACE, TARGET, TEXT, TOKEN } from "../message/syntax.ts";

// What the next byte belongs to.
const BLANK_LINES = 0;
const METHOD = 1;
const REQUEST_TARGET = 2;
const REQUEST_VERSION = 3;
const REQUEST_LINE_FEED = 4;
const STATUS_PROTOCOL = 5;
const STATUS_LINE = 6;
const LINE_START = 7;
const NAME = 8;
const VALUE = 9;
const LINE_FEED = 10;
const SLOPPY_LINE = 11;
const LAST_LINE_FEED = 12;
const DONE = 13;

/** As browsers do, to get past a byte-order mark or the tail of a miscounted body. */
const MAX_JUNK_BEFORE_STATUS = 4;

/** Room for 16 fields, so that the list seldom has to grow. */
const USUAL_SPANS = 48;

/** Offsets count from the first byte scanned. */
export class HeaderScanner {
  lineStart = 0;
  methodEnd = 0;
  targetEnd = 0;
  fieldsStart = 0;
  /** The start, colon and end of each field line. Not to be trusted when `sloppy`. */
  readonly spans: number[] = new Array(USUAL_SPANS);
  /** How much of `spans` is filled. To cut the list to that length would cost a tenth of the scan. */
  spanCount = 0;
  /** Whether a response has lines that only the lenient reading makes sense of. */
  sloppy = false;

  readonly #kind: HttpHeaderKind;
  readonly #limits: Limits;
  readonly #isTrailers: boolean;
  #state: number;
  #scanned = 0;
  #lines = 0;
  #junk = 0;
  #protocol = "";

  constructor(kind: HttpHeaderKind, limits: Limits, isTrailers: boolean) {
    this.#kind = kind;
    this.#limits = limits;
    this.#isTrailers = isTrailers;
    this.#state = isTrailers ? LINE_START : BLANK_LINES;
  }

  /** Whether anything but blank lines has come. */
  get started(): boolean {
    return this.#state !== BLANK_LINES;
  }

  get done(): boolean {
    return this.#state === DONE;
  }

  /** Scans from `start` to the end of the header or of `bytes`, and returns where it stopped. */
  scan(bytes: Uint8Array, start: number): number {
    const base = this.#scanned - start;
    let at = start;
    if (this.#state < LINE_START) {
      const limit = this.#limits.startLine + 2 - base;
      const stop = limit < bytes.length ? limit : bytes.length;
      at = this.#kind === "Request"
        ? this.#scanRequestLine(bytes, at, stop, base)
        : this.#scanStatusLine(bytes, at, stop, base);
      if (this.#state === LINE_START) this.fieldsStart = base + at;
      else if (at === limit) throw this.#startLineTooLong();
    }
    if (this.#state >= LINE_START) {
      const name = this.#isTrailers ? "trailers" : "header";
      const size = this.#isTrailers ? this.#limits.trailers : this.#limits.header;
      const limit = this.fieldsStart + size + 2 - base;
      at = this.#scanFields(bytes, at, limit < bytes.length ? limit : bytes.length, base);
      if (this.#state !== DONE && at === limit) {
        throw this.#fault(431, "HEADER_TOO_LARGE", `its fields are longer than ${size} bytes (limits.${name})`);
      }
    }
    this.#scanned = base + at;
    return at;
  }

  #scanRequestLine(bytes: Uint8Array, at: number, stop: number, base: number): number {
    if (this.#state === BLANK_LINES) { // RFC 9112, section 2.2
      while (at < stop && (bytes[at] === CR || bytes[at] === LF)) at++;
      if (at === stop) return at;
      this.lineStart = base + at;
      this.#state = METHOD;
    }
    if (this.#state === METHOD) {
      if ((at = skip(bytes, at, stop, TOKEN)) === stop) return at;
      if (bytes[at] !== SPACE || base + at === this.lineStart) throw this.#badRequestLine(bytes[at], "method");
      this.methodEnd = base + at++;
      this.#state = REQUEST_TARGET;
    }
    if (this.#state === REQUEST_TARGET) {
      if ((at = skip(bytes, at, stop, TARGET)) === stop) return at;
      if (bytes[at] !== SPACE || base + at === this.methodEnd + 1) throw this.#badRequestLine(bytes[at], "target");
      this.targetEnd = base + at++;
      this.#state = REQUEST_VERSION;
    }
    if (this.#state === REQUEST_VERSION) {
      if ((at = skip(bytes, at, stop, TARGET)) === stop) return at;
      if (bytes[at] !== CR) throw this.#badRequestLine(bytes[at], "version");
      this.#state = REQUEST_LINE_FEED;
      if (++at === stop) return at;
    }
    if (bytes[at] !== LF) throw this.#badRequestLine(CR, "version");
    this.#state = LINE_START;
    return at + 1;
  }

  #scanStatusLine(bytes: Uint8Array, at: number, stop: number, base: number): number {
    for (; this.#state === BLANK_LINES && at < stop; at++) {
      const letter = bytes[at] & ~0x20;
      if (letter === 0x48 || letter === 0x49) {
        this.#protocol = letter === 0x48 ? "HTTP" : "ICY";
        this.lineStart = base + at;
        this.#state = STATUS_PROTOCOL;
      } else if (bytes[at] > SPACE && ++this.#junk > MAX_JUNK_BEFORE_STATUS) throw this.#notHttp();
    }
    // Another protocol's greeting has no blank line to wait for, so it is told at once.
    for (; this.#state === STATUS_PROTOCOL && at < stop; at++) {
      const index = base + at - this.lineStart;
      if ((bytes[at] & ~0x20) !== this.#protocol.charCodeAt(index)) throw this.#notHttp();
      if (index === this.#protocol.length - 1) this.#state = STATUS_LINE;
    }
    while (at < stop && bytes[at] !== LF) at++;
    if (at === stop) return at;
    this.#state = LINE_START;
    return at + 1;
  }

  #scanFields(bytes: Uint8Array, at: number, stop: number, base: number): number {
    const spans = this.spans;
    let state = this.#state;
    let count = this.spanCount;
    while (at < stop && state !== DONE) {
      if (state === LINE_START) {
        if (bytes[at] === CR) {
          state = LAST_LINE_FEED;
          at++;
          continue;
        }
        if (bytes[at] === LF) {
          this.#tolerate(LF, "the end of the header");
          state = LAST_LINE_FEED;
          continue;
        }
        this.#countLine();
        spans[count++] = base + at;
        state = NAME;
      }
      if (state === NAME) {
        if ((at = skip(bytes, at, stop, TOKEN)) === stop) break;
        if (bytes[at] === COLON && base + at !== spans[count - 1]) {
          spans[count++] = base + at++;
          state = VALUE;
        } else state = this.#tolerate(bytes[at], "a field name");
      }
      if (state === VALUE) {
        if ((at = skipText(bytes, at, stop)) === stop) break;
        if (bytes[at] === CR) {
          spans[count++] = base + at++;
          state = LINE_FEED;
          if (at === stop) break;
        } else state = this.#tolerate(bytes[at], "a field value");
      }
      if (state === SLOPPY_LINE) {
        while (at < stop && bytes[at] !== LF) at++;
        if (at === stop) break;
      }
      if (bytes[at] === LF) {
        state = state === LAST_LINE_FEED ? DONE : LINE_START;
        at++;
      } else state = this.#tolerate(CR, "a field line");
    }
    this.#state = state;
    this.spanCount = count;
    return at;
  }

  #countLine(): void {
    if (++this.#lines <= this.#limits.fields) return;
    throw this.#fault(431, "TOO_MANY_FIELDS", `it has more than ${this.#limits.fields} fields (limits.fields)`);
  }

  /** Requests are strict (RFC 9112). A response's odd line is passed over here and read leniently later. */
  #tolerate(byte: number, place: string): number {
    if (this.#kind === "Request") throw this.#fault(400, "BAD_FIELD", `unexpected ${nameOf(byte)} in ${place}`);
    this.sloppy = true;
    return SLOPPY_LINE;
  }

  #badRequestLine(byte: number, part: string): ProtocolError {
    const hint = byte === 0x16 && part === "method" ? "; it looks like TLS, and this server has no tls option" : "";
    return this.#fault(400, "BAD_START_LINE", `unexpected ${nameOf(byte)} in its ${part}${hint}`);
  }

  #notHttp(): ProtocolError {
    return this.#fault(400, "BAD_START_LINE", 'it does not start with "HTTP/"; check the port and the scheme');
  }

  #startLineTooLong(): ProtocolError {
    const problem = `its first line is longer than ${this.#limits.startLine} bytes (limits.startLine)`;
    return this.#fault(this.started ? 414 : 400, "START_LINE_TOO_LONG", problem);
  }

  #fault(status: number, code: string, problem: string): ProtocolError {
    return faultOf(this.#kind)(status, code, `Cannot read the ${this.#kind.toLowerCase()}: ${problem}`);
  }
}

function skip(bytes: Uint8Array, at: number, stop: number, byteClass: number): number {
  const classes = BYTE_CLASSES;
  while (at < stop && (classes[bytes[at]] & byteClass) !== 0) at++;
  return at;
}

/** Most of a header is values. Four bytes to a branch, with no table, pass over what is plainly printable. */
function skipText(bytes: Uint8Array, at: number, stop: number): number {
  for (; at + 4 <= stop; at += 4) {
    const word = bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24;
    // A high bit shows a byte below 0x20 or above 0x7e.
    if (((word - 0x20202020 | word + 0x01010101 | word) & 0x80808080) !== 0) break;
  }
  return skip(bytes, at, stop, TEXT);
}

function nameOf(byte: number): string {
  if (byte === CR || byte === LF) return "line end";
  return byte === SPACE ? "space" : `byte 0x${byte.toString(16).padStart(2, "0")}`;
}
