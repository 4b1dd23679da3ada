import { ValueError } from "../../errors.ts";
import { show } from "../../internal/show.ts";
import { escapeHighBytes } from "../message/percent.ts";
import { isToken, sliceTrimmed } from "../message/syntax.ts";

/** One character in percent-encoded UTF-8 (RFC 3629, section 4). */
const ESCAPED_CHARACTER =
  /%[0-7][\da-f]|%(?!c[01]|e0%[89]|ed%[ab]|f0%8|f4%[9ab])(?:[cd][\da-f]|(?:e[\da-f]|f[0-4]%[89ab][\da-f])%[89ab][\da-f])%[89ab][\da-f]/gi;

/** The attributes of a cookie that a server sets. */
export interface CookieOptions {
  /** Also sends the cookie to the subdomains of this domain. By default only the host that set it gets it. */
  domain?: string;
  /** Sends the cookie only to this path and below. It starts with `/`. */
  path?: string;
  /** When the cookie expires. */
  expires?: Date;
  /** The cookie's lifetime in seconds, as on the wire; 0 deletes it. It wins over `expires`. */
  maxAge?: number;
  /** Sends the cookie only over TLS. */
  secure?: boolean;
  /** Hides the cookie from a page's scripts. */
  httpOnly?: boolean;
  /** Whether requests from other sites carry the cookie. Most browsers take `"None"` only with `secure`. */
  sameSite?: "Strict" | "Lax" | "None" | "strict" | "lax" | "none";
  /** Keeps a separate cookie for each top-level site. Needs `secure`. */
  partitioned?: boolean;
}

/**
 * Reads a `Cookie` field into a record without a prototype. The first of a repeated name wins, since clients send the
 * most specific first. Values lose their quotes and are decoded as percent-encoded UTF-8; one that is not stays as sent.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { parseCookies } from "netkit";
 * assert.equal(parseCookies("theme=dark; city=S%C3%A3o%20Paulo").city, "São Paulo");
 * ```
 */
export function parseCookies(header: string | undefined): Record<string, string> {
  const cookies: Record<string, string> = Object.create(null);
  if (header === undefined || header === null) return cookies;
  if (typeof header !== "string") {
    throw new ValueError("BAD_COOKIE", `Cannot read cookies from ${show(header)}: expected the Cookie field's value`);
  }
  for (const pair of header.split(";")) {
    const equals = pair.indexOf("=");
    const name = equals < 0 ? "" : sliceTrimmed(pair, 0, equals);
    if (name !== "") cookies[name] ??= decodeValue(sliceTrimmed(pair, equals + 1));
  }
  return cookies;
}

/**
 * Makes the value of a `Set-Cookie` field. Any text may be the `value`: it is percent-encoded where needed, and
 * {@linkcode parseCookies} gives it back.
 *
 * @throws {ValueError} if `name` is not a token, an option is malformed, or the options break the rules of a
 * `__Secure-` or `__Host-` name, for which a browser would silently drop the cookie.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { serializeCookie } from "netkit";
 * assert.equal(serializeCookie("id", "a;b", { path: "/", httpOnly: true }), "id=a%3Bb; Path=/; HttpOnly");
 * ```
 */
export function serializeCookie(name: string, value: string, options?: CookieOptions): string {
  if (!isToken(name)) {
    throw new ValueError("BAD_COOKIE_NAME", `Cannot use ${show(name)} as a cookie name: expected a token such as "id"`);
  }
  const { domain, path, expires, maxAge, secure, httpOnly, sameSite, partitioned } = options ?? {};
  let cookie = `${name}=${encodeValue(name, value)}`;
  if (maxAge !== undefined) {
    if (!Number.isSafeInteger(maxAge)) throw badOption("maxAge", maxAge, "a whole number of seconds");
    cookie += `; Max-Age=${Math.max(0, maxAge)}`;
  }
  if (expires !== undefined) {
    const year = expires instanceof Date ? expires.getUTCFullYear() : NaN;
    if (!(year >= 1601 && year <= 9999)) throw badOption("expires", expires, "a Date in the years 1601 to 9999");
    cookie += `; Expires=${expires.toUTCString()}`;
  }
  if (domain !== undefined) {
    cookie += `; Domain=${matching("domain", domain, /^\.?[\w-]+(\.[\w-]+)*$/, "a host name in ASCII, with no port")}`;
  }
  if (path !== undefined) {
    const expected = 'a percent-encoded path that starts with "/", no ";"';
    cookie += `; Path=${matching("path", path, /^\/[ -:<-~]*$/, expected)}`;
  }
  if (httpOnly) cookie += "; HttpOnly";
  if (secure) cookie += "; Secure";
  if (sameSite !== undefined) {
    const policy = matching("sameSite", sameSite, /^(strict|lax|none)$/i, '"Strict", "Lax" or "None"');
    cookie += `; SameSite=${policy[0].toUpperCase()}${policy.slice(1).toLowerCase()}`;
  }
  if (partitioned) {
    if (!secure) throw badOption("secure", secure, "true for a partitioned cookie");
    cookie += "; Partitioned";
  }
  const rule = brokenPrefixRule(name, { secure, domain, path });
  if (rule !== undefined) {
    throw new ValueError("BAD_COOKIE_OPTION", `Cannot set cookie ${name}: its name needs ${rule}`);
  }
  return cookie;
}

/** What a `__Secure-` or `__Host-` name needs and the attributes lack, if anything (RFC 6265bis, section 4.1.3). */
export function brokenPrefixRule(name: string, { secure, domain, path }: CookieOptions): string | undefined {
  if (/^__secure-/i.test(name) && !secure) return "secure: true";
  if (/^__host-/i.test(name) && !(secure && path === "/" && !domain)) return 'secure: true, path: "/" and no domain';
  return undefined;
}

function encodeValue(name: string, value: string): string {
  // The value may be a credential, so the message leaves it out.
  if (typeof value !== "string" || /\p{Surrogate}/u.test(value)) {
    throw new ValueError("BAD_COOKIE_VALUE", `Cannot set cookie ${name}: expected a string of well-formed Unicode`);
  }
  // All but the cookie-octets of RFC 6265, section 4.1.1, and the percent sign itself.
  return value.replace(/[^!-~]+|["%,;\\]/g, encodeURIComponent);
}

function decodeValue(sent: string): string {
  const value = sent.length >= 2 && sent.startsWith('"') && sent.endsWith('"') ? sent.slice(1, -1) : sent;
  if (!/[%\x80-\xff]/.test(value)) return value;
  // A cookie that a page's script has set arrives as raw UTF-8.
  const escaped = escapeHighBytes(value);
  // Checked first, since a header has room for ten thousand values, and as many exceptions would stall the server.
  return escaped.replace(ESCAPED_CHARACTER, "").includes("%") ? value : decodeURIComponent(escaped);
}

function matching(option: string, value: unknown, pattern: RegExp, expected: string): string {
  if (typeof value === "string" && pattern.test(value)) return value;
  throw badOption(option, value, expected);
}

function badOption(option: string, value: unknown, expected: string): ValueError {
  return new ValueError("BAD_COOKIE_OPTION", `Cannot use ${show(value)} as a cookie's ${option}: expected ${expected}`);
}
