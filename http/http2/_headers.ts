// Between a block's fields and a message's header (RFC 9113, section 8). No I/O.
import { show } from "../../internal/show.ts";
import { parseContentLength } from "../message/body_length.ts";
import { faultOf } from "../message/fault.ts";
import { flatFields, HeaderFields } from "../message/fields.ts";
import type { HttpHeaderKind, RequestHeader, ResponseHeader } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import { isLineText, isToken, listHas, listMembers, sameName, sliceTrimmed } from "../message/syntax.ts";
import { type HpackEncoder, nameOf } from "./hpack/encoder.ts";
import {
  AUTHORITY,
  CONTENT_LENGTH,
  COOKIE,
  EXPECT,
  type Field,
  FORBIDDEN,
  HOST,
  METHOD,
  PATH,
  SCHEME,
  STATUS,
  TE,
} from "./hpack/field.ts";

/** What a request line and a field line would take in HTTP/1 beside their parts, so that limits mean the same. */
const REQUEST_LINE_SYNTAX = 10;
const FIELD_LINE_SYNTAX = 4;

/** One block, checked. It throws the fault of its kind of message, with status 400 if the block is malformed. */
export class Block {
  readonly fields: HeaderFields = new HeaderFields();
  /** As `content-length` declares it. */
  length: number | undefined;
  expectsContinue = false;

  readonly #kind: HttpHeaderKind;
  readonly #limits: Limits;
  /** The values of the pseudo-fields, by role. */
  readonly #pseudo: (string | undefined)[] = [undefined, undefined, undefined, undefined, undefined];

  constructor(kind: HttpHeaderKind, limits: Limits) {
    this.#kind = kind;
    this.#limits = limits;
  }

  /** Known even when `request` has thrown for a limit. */
  get method(): string | undefined {
    return this.#pseudo[METHOD];
  }

  request(list: readonly Field[]): RequestHeader {
    const start = this.#readPseudo(list, METHOD, PATH);
    const pseudo = this.#pseudo;
    const method = pseudo[METHOD];
    const isTunnel = method === "CONNECT";
    const url = pseudo[isTunnel ? AUTHORITY : PATH];
    const isValid = url !== undefined && isToken(method) && !/[\t ]/.test(url) &&
      (isTunnel ? start === 2 : Boolean(pseudo[SCHEME]) && (url[0] === "/" || url === "*"));
    if (!isValid) throw this.#fault(400, "BAD_START_LINE", "its :method, :scheme or :path is missing or wrong");
    const { startLine } = this.#limits;
    if (method.length + url.length + REQUEST_LINE_SYNTAX > startLine) {
      throw this.#fault(414, "START_LINE_TOO_LONG", `its target is longer than ${startLine} bytes (limits.startLine)`);
    }
    this.#readFields(list, start, "header");
    return { kind: "Request", method, url, version: "HTTP/1.1", fields: this.fields };
  }

  response(list: readonly Field[]): ResponseHeader {
    const start = this.#readPseudo(list, STATUS, STATUS);
    const status = this.#pseudo[STATUS];
    if (status === undefined || !/^[1-9]\d\d$/.test(status) || status === "101") {
      throw this.#fault(400, "BAD_START_LINE", `its :status is ${show(status)}`);
    }
    this.#readFields(list, start, "header");
    return { kind: "Response", status: Number(status), reason: "", version: "HTTP/1.1", fields: this.fields };
  }

  trailers(list: readonly Field[], isEnd: boolean): HeaderFields {
    if (!isEnd) throw this.#fault(400, "BAD_FIELD", "its trailers do not end it");
    this.#readFields(list, 0, "trailers");
    return this.fields;
  }

  /** Reads the pseudo-fields with roles from `first` to `last`, and says how many there were. */
  #readPseudo(list: readonly Field[], first: number, last: number): number {
    let at = 0;
    for (; at < list.length && list[at].role >= first && list[at].role <= last; at++) {
      const { name, value, role, isClean } = list[at];
      if (!isClean || this.#pseudo[role] !== undefined) throw this.#badField(name);
      this.#pseudo[role] = value;
    }
    return at;
  }

  #readFields(list: readonly Field[], start: number, limit: "header" | "trailers"): void {
    const flat = flatFields(this.fields);
    const authority = this.#pseudo[AUTHORITY];
    let room = limit === "header" ? this.#limits.header : this.#limits.trailers;
    let cookieAt = 0;
    if (authority !== undefined) {
      flat.push("host", authority);
      room -= "host".length + authority.length + FIELD_LINE_SYNTAX;
    }
    for (let at = start; at < list.length; at++) {
      const { name, value, role, isClean } = list[at];
      if ((room -= name.length + value.length + FIELD_LINE_SYNTAX) < 0) break;
      if (role <= STATUS || role === FORBIDDEN || !(isClean || this.#tolerates(value))) throw this.#badField(name);
      if (role === COOKIE) {
        if (cookieAt > 0) { // Section 8.2.3.
          flat[cookieAt] += `; ${value}`;
          continue;
        }
        cookieAt = flat.length + 1;
      } else if (role === HOST && authority !== undefined) {
        if (sameName(value, authority)) continue;
        throw this.#fault(400, "BAD_HOST", `its host ${show(value)} is not its :authority ${show(authority)}`);
      } else if (role === CONTENT_LENGTH) this.#readLength(value);
      else if (role === EXPECT) this.expectsContinue ||= listHas(value, "100-continue");
      else if (role === TE && !sameName(value, "trailers")) throw this.#badField(name);
      flat.push(name, value);
    }
    if (room < 0) {
      const problem = `its fields are longer than ${this.#limits[limit]} bytes (limits.${limit})`;
      throw this.#fault(431, "HEADER_TOO_LARGE", problem);
    }
    if (flat.length > this.#limits.fields * 2) {
      throw this.#fault(431, "TOO_MANY_FIELDS", `it has more than ${this.#limits.fields} fields (limits.fields)`);
    }
  }

  /** As over HTTP/1, a response may hold the control characters that cannot break a line. */
  #tolerates(value: string): boolean {
    return this.#kind === "Response" && isLineText(value) && sliceTrimmed(value) === value;
  }

  #readLength(value: string): void {
    const length = parseContentLength(value);
    const repeats = this.length !== undefined || value.includes(",");
    if (
      !Number.isSafeInteger(length) || (repeats && (this.#kind === "Request" || (this.length ?? length) !== length))
    ) {
      throw this.#fault(400, "BAD_CONTENT_LENGTH", `its content-length ${show(value)} is not one whole number`);
    }
    this.length = length;
  }

  #badField(name: string): Error {
    return this.#fault(400, "BAD_FIELD", `HTTP/2 does not allow its field ${show(name)} there, or with that value`);
  }

  #fault(status: number, code: string, problem: string): Error {
    return faultOf(this.#kind)(status, code, `Cannot read the ${this.#kind.toLowerCase()}: ${problem}`);
  }
}

/** Adds `fields` to a block, less those of an HTTP/1 connection (section 8.2.2). A request's `Host` is left out too. */
export function encodeFields(encoder: HpackEncoder, fields: HeaderFields, kind: HttpHeaderKind): void {
  const flat = flatFields(fields);
  const connection = fields.get("connection");
  const hopByHop = connection === undefined ? undefined : listMembers(connection);
  for (let at = 0; at < flat.length; at += 2) {
    const name = nameOf(flat[at]);
    const value = flat[at + 1];
    if (name.role === TE) {
      if (kind === "Request" && listHas(value, "trailers")) encoder.add(name, "trailers");
    } else if (
      name.role !== FORBIDDEN && !(name.role === HOST && kind === "Request") && !hopByHop?.includes(name.text)
    ) {
      encoder.add(name, sliceTrimmed(value));
    }
  }
}
