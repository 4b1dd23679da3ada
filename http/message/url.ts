import { ValueError } from "../../errors.ts";
import { tagOf } from "../../internal/data.ts";
import { decodeLatin1 } from "../../internal/host/text.ts";
import { show } from "../../internal/show.ts";
import { percentDecode } from "./percent.ts";

export interface Origin {
  /** Such as `https://example.test:8443`. */
  readonly href: string;
  readonly secure: boolean;
  /** Without brackets around an IPv6 address. */
  readonly hostname: string;
  readonly port: number;
  /** The value for `Host`, which leaves out a default port. */
  readonly host: string;
}

/** An http or https URL, taken apart for sending. */
export interface Location {
  readonly origin: Origin;
  /** The path and the query. */
  readonly path: string;
  /** Without credentials and fragment. */
  readonly href: string;
  /** `user:password` as a byte string, if the URL had them. */
  readonly credentials: string | undefined;
}

/** A URL whose path the standard parser would leave as it is, unless it has a dot segment. */
const PLAIN_URL = /^(https?:\/\/[\w.:[\]-]+)(\/[\w.~!$&()*+,;=:@%/?-]*)?$/;
const DOT_SEGMENT = /\/(?:\.|%2e)/i;

const MOST_ORIGINS_KEPT = 256;
const knownOrigins = /* @__PURE__ */ new Map<string, Origin>();

/** Reads a caller's URL as browsers do. Most need no `URL` object: the origin is known and the path is plain. */
export function parseLocation(url: string | URL): Location {
  const plain = typeof url === "string" && !DOT_SEGMENT.test(url) ? PLAIN_URL.exec(url) : null;
  if (plain === null) return locationOf(toUrl(url));
  const path = plain[2] ?? "/";
  let origin = knownOrigins.get(plain[1]);
  if (origin === undefined) {
    if (knownOrigins.size === MOST_ORIGINS_KEPT) knownOrigins.clear();
    knownOrigins.set(plain[1], origin = locationOf(toUrl(url)).origin);
  }
  return { origin, path, href: origin.href + path, credentials: undefined };
}

/** Not `URL.canParse`, which on Node 20 refuses accented host names once its caller has been optimised. */
export function parseUrl(text: string, base?: string): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}

export function isHttpUrl(url: URL): boolean {
  return url.protocol === "http:" || url.protocol === "https:";
}

export function locationOf(url: URL): Location {
  const secure = url.protocol === "https:";
  const origin = {
    href: url.origin,
    secure,
    hostname: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port || (secure ? 443 : 80)),
    host: url.host,
  };
  // Cut from href, because `search` drops the "?" of an empty query.
  const path = url.href.slice(url.href.indexOf("/", "https://".length)).split("#", 1)[0];
  const credentials = url.username || url.password ? decodeUserInfo(`${url.username}:${url.password}`) : undefined;
  return { origin, path, href: origin.href + path, credentials };
}

/** Decodes a URL's user name or password, given as a byte string, to another. */
export function decodeUserInfo(text: string): string {
  return decodeLatin1(percentDecode(text));
}

/** Shows a URL in an error message. It may be malformed, so all that could be a password is hidden. */
export function showUrl(url: string): string {
  const [, scheme = "", login, rest] = /^(\s*[a-z][a-z\d+.-]*:\/\/)?(.*@)?(.*)$/is.exec(url) as RegExpExecArray;
  // What follows the host and is no port may be one too, as in "host:port:user:password" or "user:password".
  return show(scheme + (login ? "***@" : "") + rest.replace(/^(\[[^\]]*\]|[^:/[]*):(?!\d*(\/|$)).*/s, "$1:***"));
}

/** Text or a `URL`, which a test runner's imitation of a browser has a second class for. */
export function isUrlText(value: unknown): value is string | URL {
  return typeof value === "string" || value instanceof URL || tagOf(value) === "URL";
}

function toUrl(url: string | URL): URL {
  if (!isUrlText(url)) {
    const expected = "expected a URL, as a string or a URL object; client.fetch takes a Request";
    throw new ValueError("BAD_URL", `Cannot request ${show(url)}: ${expected}`);
  }
  const text = String(url).trim();
  const refuse = (problem: string) => new ValueError("BAD_URL", `Cannot request ${showUrl(text)}: ${problem}`);
  // The standard parser would drop these silently, and so request something else than was asked for.
  if (/[\0\t\r\n]/.test(text)) throw refuse("a URL cannot hold a line break, a tab or NUL");
  if (!/^https?:/i.test(text)) throw refuse("expected a URL that starts with http:// or https://");
  const parsed = parseUrl(text);
  if (parsed === undefined) throw refuse("its host or port is not valid");
  return parsed;
}
