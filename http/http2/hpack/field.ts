// A field as the tables hold it. It is judged once, when it is made, so a field that repeats costs nothing to check.
import { isToken } from "../../message/syntax.ts";

// The role of a name. The pseudo-fields come first, in the order of NAMES.
export const METHOD = 0;
export const SCHEME = 1;
export const AUTHORITY = 2;
export const PATH = 3;
export const STATUS = 4;
export const HOST = 5;
export const COOKIE = 6;
export const CONTENT_LENGTH = 7;
export const EXPECT = 8;
export const TE = 9;
const ORDINARY = 10;
/** No name at all, or one that belongs to an HTTP/1 connection (RFC 9113, section 8.2). */
export const FORBIDDEN = 11;

const NAMES = [
  ":method",
  ":scheme",
  ":authority",
  ":path",
  ":status",
  "host",
  "cookie",
  "content-length",
  "expect",
  "te",
];
const NOT_ALLOWED = /[A-Z]|^(?:(?:proxy-)?connection|keep-alive|transfer-encoding|upgrade)$/;

/** What an entry counts for in a table, beside its name and value (RFC 7541, section 4.1). */
export const ENTRY_OVERHEAD = 32;

export function roleOf(name: string): number {
  const known = NAMES.indexOf(name);
  return known !== -1 ? known : isToken(name) && !NOT_ALLOWED.test(name) ? ORDINARY : FORBIDDEN;
}

export class Field {
  readonly name: string;
  readonly value: string;
  readonly role: number;
  /** Whether the value has no control character but tab, and no blank at either end. */
  readonly isClean: boolean;

  constructor(name: string, value: string, role: number) {
    this.name = name;
    this.value = value;
    this.role = role;
    this.isClean = !/[^\t -~\x80-\xff]|^[\t ]|[\t ]$/.test(value);
  }
}
