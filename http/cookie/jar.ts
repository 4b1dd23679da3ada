import { ValueError } from "../../errors.ts";
import { badOption } from "../../internal/checks.ts";
import { show } from "../../internal/show.ts";
import { formatCookieFile, parseCookieFile, type StoredCookie } from "./_cookie_file.ts";
import { defaultPath, domainCovers, domainsOver, isAddress, originOf, pathCovers } from "./_matching.ts";
import { isStorablePair, parseSetCookie, type SetCookie } from "./_set_cookie.ts";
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
  /** Whether it goes only over TLS, or to this machine. */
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

interface Entry extends StoredCookie {
  /** Whether it came from a file. */
  loaded: boolean;
  /** Orders entries by when they were first set. */
  serial: number;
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
    const stored = { name, value, ...scope, path, secure, httpOnly, expiresAt: expiryOf(cookie, now) };
    if (!origin.secure && this.#shadowsSecure(stored, now)) return false;
    // curl ends a default path with a slash. Its cookie must not outlive, and go before, the one that replaces it.
    const curls = cookie.path === undefined ? this.#find(stored, `${path}/`) : undefined;
    if (curls?.loaded && (origin.secure || !curls.secure)) this.#remove(curls);
    this.#put(stored, false, now);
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

  /**
   * The cookies as the text of a `cookies.txt`, which curl, wget and `load` read. Those with no expiry are among them.
   * Write it as UTF-8, and guard it like a password.
   */
  save(): string {
    return formatCookieFile(this.#unexpired());
  }

  /**
   * Adds the cookies of a `cookies.txt`, given as its text or its bytes, and returns how many were taken. Each replaces
   * any with its name, domain and path. Those that have expired, or that no server could have set, are left out.
   *
   * @throws {ValueError} `BAD_COOKIE_FILE`, with the number of a line that cannot be read. Nothing is then loaded.
   * @example
   * ```ts
   * import assert from "node:assert/strict";
   * import { CookieJar } from "netkit";
   * const jar = new CookieJar();
   * assert.equal(jar.load(".example.com\tTRUE\t/\tFALSE\t0\tid\t7\n"), 1);
   * assert.equal(jar.get("http://www.example.com/"), "id=7");
   * ```
   */
  load(file: string | Uint8Array): number {
    const now = Date.now();
    // All are judged before any is put in, since isPublicSuffix may throw.
    const accepted = parseCookieFile(file).flatMap((cookie) => {
      const domain = cookie.hostOnly ? undefined : cookie.domain;
      if (cookie.expiresAt <= now || !isStorablePair(cookie.name, cookie.value)) return [];
      if (brokenPrefixRule(cookie.name, { ...cookie, domain }) !== undefined) return [];
      const expiresAt = cookie.expiresAt === Infinity ? Infinity : Math.min(cookie.expiresAt, LATEST_DATE);
      return { ...cookie, ...this.#scope(domain, cookie.domain), expiresAt };
    });
    return accepted.map((cookie) => this.#put(cookie, true, now)).filter((entry) => this.#all.has(entry)).length;
  }

  /** Forgets every cookie. */
  clear(): void {
    this.#all.clear();
    this.#byDomain.clear();
  }

  /** Yields a copy of each cookie that has not expired, oldest first. */
  *[Symbol.iterator](): IterableIterator<Cookie> {
    for (const { expiresAt, serial: _serial, loaded: _loaded, ...cookie } of this.#unexpired()) {
      yield { ...cookie, expires: expiresAt < Infinity ? new Date(expiresAt) : undefined };
    }
  }

  /** Oldest first. */
  #unexpired(): Entry[] {
    const now = Date.now();
    return [...this.#all].filter(({ expiresAt }) => expiresAt > now).sort((a, b) => a.serial - b.serial);
  }

  #find({ name, domain }: StoredCookie, path: string): Entry | undefined {
    return [...this.#byDomain.get(domain) ?? []].find((entry) => entry.name === name && entry.path === path);
  }

  /** Puts a cookie in the place of its namesake. One that has expired only removes that. */
  #put(cookie: StoredCookie, loaded: boolean, now: number): Entry {
    const old = this.#find(cookie, cookie.path);
    if (old !== undefined) this.#remove(old);
    const serial = old !== undefined && old.expiresAt > now ? old.serial : this.#serial++;
    // A copy, since a slice of a string keeps the whole header or file in memory.
    const entry = structuredClone({ ...cookie, loaded, serial });
    if (entry.expiresAt > now) {
      this.#trim(this.#insert(entry), MAX_PER_DOMAIN, now);
      this.#trim(this.#all, MAX_COOKIES, now);
    }
    return entry;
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
  #shadowsSecure({ name, domain, path }: StoredCookie, now: number): boolean {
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

function expiryOf({ maxAge, expiresAt }: SetCookie, now: number): number {
  return maxAge === undefined ? expiresAt ?? Infinity : Math.min(now + maxAge * 1000, LATEST_DATE);
}
