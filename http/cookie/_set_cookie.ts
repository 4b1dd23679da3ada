// Reads a Set-Cookie field as a user agent does (RFC 6265, section 5), with the size limits of RFC 6265bis.
import { sliceTrimmed } from "../message/syntax.ts";

/** What one `Set-Cookie` field says. Of a repeated attribute, the last usable one counts. */
export interface SetCookie {
  name: string;
  value: string;
  /** In lower case, without a leading dot. */
  domain?: string;
  path?: string;
  /** In ms since 1970. */
  expiresAt?: number;
  /** In seconds. */
  maxAge?: number;
  secure: boolean;
  httpOnly: boolean;
}

const MAX_PAIR_SIZE = 4096;
export const MAX_ATTRIBUTE_SIZE = 1024;
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/** Gives `undefined` for a field that must be ignored (section 5.2). */
export function parseSetCookie(field: string): SetCookie | undefined {
  if (!isCookieText(field)) return undefined;
  const [pair, ...attributes] = field.split(";");
  const [name, value] = splitPair(pair);
  if (!pair.includes("=") || !isStorablePair(name, value)) return undefined;
  const cookie: SetCookie = { name, value, secure: false, httpOnly: false };
  for (const [attribute, text] of attributes.map(splitPair)) {
    if (text.length <= MAX_ATTRIBUTE_SIZE) applyAttribute(cookie, attribute.toLowerCase(), text);
  }
  return cookie;
}

/** Whether `text` is a byte string with no control character but tabs. */
export function isCookieText(text: string): boolean {
  return !/[^\t -~\x80-\xff]/.test(text);
}

export function isStorablePair(name: string, value: string): boolean {
  return name !== "" && name.length + value.length <= MAX_PAIR_SIZE;
}

function applyAttribute(cookie: SetCookie, attribute: string, text: string): void {
  if (attribute === "expires") cookie.expiresAt = parseCookieDate(text) ?? cookie.expiresAt;
  else if (attribute === "max-age" && /^-?\d+$/.test(text)) cookie.maxAge = Number(text);
  else if (attribute === "domain" && text !== "") cookie.domain = text.replace(/^\./, "").toLowerCase() || undefined;
  else if (attribute === "path") cookie.path = text.startsWith("/") ? text : undefined;
  else if (attribute === "secure") cookie.secure = true;
  else if (attribute === "httponly") cookie.httpOnly = true;
}

function splitPair(text: string): [string, string] {
  const equals = text.indexOf("=");
  return equals < 0 ? [sliceTrimmed(text), ""] : [sliceTrimmed(text, 0, equals), sliceTrimmed(text, equals + 1)];
}

/** Section 5.1.1. `Date.parse` will not do: what it takes beyond one format differs between engines. */
function parseCookieDate(text: string): number | undefined {
  let time: number[] | undefined;
  let day: number | undefined;
  let month = -1;
  let year: number | undefined;
  for (const token of text.toLowerCase().split(/[^\d:a-z\x7f-\xff]+/)) {
    const clock = /^(\d\d?):(\d\d?):(\d\d?)(?!\d)/.exec(token);
    const digits = /^\d*/.exec(token)![0];
    if (time === undefined && clock !== null) time = clock.slice(1).map(Number);
    else if (day === undefined && (digits.length === 1 || digits.length === 2)) day = Number(digits);
    else if (month < 0 && digits === "") month = MONTHS.indexOf(token.slice(0, 3));
    else if (year === undefined && digits.length >= 2 && digits.length <= 4) year = Number(digits);
  }
  if (time === undefined || day === undefined || month < 0 || year === undefined) return undefined;
  if (year < 100) year += year < 70 ? 2000 : 1900;
  const [hour, minute, second] = time;
  if (year < 1601 || hour > 23 || minute > 59 || second > 59) return undefined;
  const date = new Date(Date.UTC(year, month, day, hour, minute, second));
  return date.getUTCDate() === day ? date.getTime() : undefined;
}
