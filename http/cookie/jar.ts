import { ValueError } from "../../errors.ts";
import { badOption } from "../../internal/checks.ts";
import { show } from "../../internal/show.ts";
import { parseUrl, showUrl } from "../message/url.ts";
import { parseSetCookie, type SetCookie } from "./_set_cookie.ts";
import { brokenPrefixRule } from "./cookie.ts";
import { knownJars } from "./known_jars.ts";

/** A cookie in a {@linkcode CookieJar}. */
export interface Cookie {
  /** The name. */
  name: string;
  /** The value as the server sent it, not decoded. */
  value: string;
  /** The host that it goes to, in lower case. */
  domain: string;
  /** Whether subdomains of `domain` go without it. */
  hostOnly: boolean;
  /** It goes to this path and below. */
  path: string;
  /** When it expires; `undefined` if it lasts as long as the jar. */
  expires: Date | undefined;
  /** Whether it goes only over TLS. */
  secure: boolean;
  /** Whether a browser would hide it from scripts. */
  httpOnly: boolean;
}

/** The options of a {@linkcode CookieJar}. */
export interface CookieJarOptions {
  /**
   * Says whether unrelated parties register names under `domain`, as under `co.uk`. Without it only single labels
   * count, so `a.co.uk` can set a cookie that `b.co.uk` gets.
   */
  isPublicSuffix?: (domain: string) => boolean;
}

interface Entry extends Omit<Cookie, "expires"> {
  expiresAt: number;
  /** Orders entries by when they were first set. */
  serial: number;
}

interface Origin {
  host: string;
  path: string;
  secure: boolean;
}

const MAX_PER_DOMAIN = 180;
const MAX_COOKIES = 3000;
const LATEST_DATE = 8.64e15;

/**
 * Keeps cookies between requests, by RFC 6265. It holds 180 cookies a domain and 3,000 in all, of 4,096 bytes each;
 * past those counts the least recently used one goes.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { CookieJar } from "netkit";
 * const jar = new CookieJar();
 * jar.set("id=7; Domain=example.com; Secure", "https://www.example.com/");
 * assert.equal(jar.get("https://api.example.com/items"), "id=7");
 * assert.equal(jar.get("http://api.example.com/items"), undefined);
 * ```
 */
export class CookieJar implements Iterable<Cookie> {
  readonly #isPublicSuffix: CookieJarOptions["isPublicSuffix"];
  // Both hold the least recently used entry first.
  readonly #all = new Set<Entry>();
  readonly #byDomain = new Map<string, Set<Entry>>();
  #serial = 0;

  /** Makes an empty jar. */
  constructor(options?: CookieJarOptions) {
    const isPublicSuffix = options?.isPublicSuffix;
    if (isPublicSuffix !== undefined && typeof isPublicSuffix !== "function") {
      throw badOption("isPublicSuffix", isPublicSuffix, "a function");
    }
    this.#isPublicSuffix = isPublicSuffix;
    knownJars.add(this);
  }

  /**
   * Takes one `Set-Cookie` value that came from `url`; an expired one deletes the cookie. Returns false if the value is
   * malformed or too large, or `url` may not set that cookie.
   */
  set(setCookieValue: string, url: string | URL): boolean {
    const origin = originOf(url);
    if (typeof setCookieValue !== "string") {
      throw new ValueError("BAD_COOKIE", `Cannot store ${show(setCookieValue)}: expected one Set-Cookie value`);
    }
    const cookie = parseSetCookie(setCookieValue);
    if (cookie === undefined || (cookie.secure && !origin.secure)) return false;
    if (brokenPrefixRule(cookie.name, cookie) !== undefined) return false;
    const scope = this.#scope(cookie.domain, origin.host);
    if (scope === undefined) return false;

    const now = Date.now();
    const { name, value, secure, httpOnly, path = defaultPath(origin.path) } = cookie;
    const entry = { name, value, ...scope, path, secure, httpOnly, expiresAt: expiryOf(cookie, now), serial: 0 };
    if (!origin.secure && this.#shadowsSecure(entry, now)) return false;
    const old = [...this.#byDomain.get(entry.domain) ?? []].find((old) => old.name === name && old.path === path);
    if (old !== undefined) this.#remove(old);
    entry.serial = old !== undefined && old.expiresAt > now ? old.serial : this.#serial++;
    if (entry.expiresAt > now) {
      this.#trim(this.#insert(entry), MAX_PER_DOMAIN, now);
      this.#trim(this.#all, MAX_COOKIES, now);
    }
    return true;
  }

  /** The `Cookie` field for a request to `url`, if any: longer paths first, then older cookies. */
  get(url: string | URL): string | undefined {
    const { host, path, secure } = originOf(url);
    const now = Date.now();
    const found: Entry[] = [];
    for (const domain of domainsOver(host)) {
      for (const entry of this.#byDomain.get(domain) ?? []) {
        if (entry.expiresAt <= now) this.#remove(entry);
        else if ((domain === host || !entry.hostOnly) && (secure || !entry.secure) && pathCovers(entry.path, path)) {
          found.push(entry);
        }
      }
    }
    for (const entry of found) {
      this.#remove(entry);
      this.#insert(entry);
    }
    found.sort((a, b) => b.path.length - a.path.length || a.serial - b.serial);
    return found.map(({ name, value }) => `${name}=${value}`).join("; ") || undefined;
  }

  /** Forgets every cookie. */
  clear(): void {
    this.#all.clear();
    this.#byDomain.clear();
  }

  /** Yields a copy of each cookie that has not expired, oldest first. */
  *[Symbol.iterator](): IterableIterator<Cookie> {
    for (const { expiresAt, serial: _, ...cookie } of [...this.#all].sort((a, b) => a.serial - b.serial)) {
      if (expiresAt > Date.now()) yield { ...cookie, expires: expiresAt < Infinity ? new Date(expiresAt) : undefined };
    }
  }

  /** Where a cookie from `host` with this `Domain` goes; `undefined` if it is refused (section 5.3, steps 5 and 6). */
  #scope(domain: string | undefined, host: string): { domain: string; hostOnly: boolean } | undefined {
    if (domain === undefined) return { domain: host, hostOnly: true };
    if (!domainCovers(domain, host)) return undefined;
    const name = domain.replace(/\.+$/, ""); // "com." is a single label too.
    if (name.includes(".") && !isAddress(host) && !this.#isPublicSuffix?.(name)) return { domain, hostOnly: false };
    return domain === host ? { domain, hostOnly: true } : undefined;
  }

  /** Plain HTTP may not replace or hide a `Secure` cookie (RFC 6265bis, section 5.7). */
  #shadowsSecure({ name, domain, path }: Entry, now: number): boolean {
    for (const old of this.#all) {
      if (!old.secure || old.name !== name || old.expiresAt <= now || !pathCovers(old.path, path)) continue;
      if (domainCovers(old.domain, domain) || domainCovers(domain, old.domain)) return true;
    }
    return false;
  }

  /** Returns the entries of the same domain. */
  #insert(entry: Entry): Set<Entry> {
    const siblings = this.#byDomain.get(entry.domain) ?? new Set<Entry>();
    this.#byDomain.set(entry.domain, siblings.add(entry));
    this.#all.add(entry);
    return siblings;
  }

  #remove(entry: Entry): void {
    const siblings = this.#byDomain.get(entry.domain);
    siblings?.delete(entry);
    if (siblings?.size === 0) this.#byDomain.delete(entry.domain);
    this.#all.delete(entry);
  }

  /** Drops an expired entry, or else the least recently used one (section 5.3). */
  #trim(entries: Set<Entry>, limit: number, now: number): void {
    if (entries.size <= limit) return;
    const byUse = [...entries];
    // Within a domain plain cookies go first, so that a flood of them over HTTP cannot evict a Secure one.
    const plain = entries === this.#all ? undefined : byUse.find(({ secure }) => !secure);
    this.#remove(byUse.find(({ expiresAt }) => expiresAt <= now) ?? plain ?? byUse[0]);
  }
}

function originOf(url: string | URL): Origin {
  const parsed = url instanceof URL ? url : parseUrl(url);
  if (parsed === undefined || !/^(http|ws)s?:$/.test(parsed.protocol)) {
    const shown = showUrl(String(url));
    throw new ValueError("BAD_URL", `Cannot match cookies to ${shown}: expected an http, https, ws or wss URL`);
  }
  const { hostname, pathname, protocol } = parsed;
  return { host: hostname, path: pathname, secure: protocol === "https:" || protocol === "wss:" };
}

function expiryOf({ maxAge, expiresAt }: SetCookie, now: number): number {
  return maxAge === undefined ? expiresAt ?? Infinity : Math.min(now + maxAge * 1000, LATEST_DATE);
}

/** `URL` has put every form of an IP address into one of these two. */
function isAddress(host: string): boolean {
  return /^(\[|[\d.]+$)/.test(host);
}

/** Section 5.1.3. */
function domainCovers(domain: string, host: string): boolean {
  return domain === host || (host.endsWith(`.${domain}`) && !isAddress(host));
}

/** `host` and every domain above it. */
function* domainsOver(host: string): Generator<string> {
  yield host;
  if (isAddress(host)) return;
  for (let dot = host.indexOf("."); dot >= 0; dot = host.indexOf(".", dot + 1)) yield host.slice(dot + 1);
}

/** Section 5.1.4. */
function defaultPath(requestPath: string): string {
  return requestPath.slice(0, requestPath.lastIndexOf("/")) || "/";
}

function pathCovers(cookiePath: string, path: string): boolean {
  return path.startsWith(cookiePath) && (cookiePath.endsWith("/") || (path[cookiePath.length] ?? "/") === "/");
}
