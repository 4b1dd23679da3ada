// Which requests a cookie's domain and path cover (RFC 6265).
import { ValueError } from "../../errors.ts";
import { parseUrl, showUrl } from "../message/url.ts";
import { MAX_ATTRIBUTE_SIZE } from "./_set_cookie.ts";

interface Origin {
  host: string;
  path: string;
  secure: boolean;
}

export function originOf(url: string | URL): Origin {
  const parsed = url instanceof URL ? url : parseUrl(url);
  if (parsed === undefined || !/^(http|ws)s?:$/.test(parsed.protocol)) {
    const shown = showUrl(String(url));
    throw new ValueError("BAD_URL", `Cannot match cookies to ${shown}: expected an http, https, ws or wss URL`);
  }
  const { hostname, pathname, protocol } = parsed;
  return {
    host: hostname,
    path: pathname,
    secure: protocol === "https:" || protocol === "wss:" || isLoopback(hostname),
  };
}

/** What goes to this machine crosses no network, so browsers and curl count it as secure. */
function isLoopback(host: string): boolean {
  return /(^|\.)localhost\.?$|^127\.[\d.]+$|^\[::1\]$/.test(host);
}

/** `URL` has put every form of an IP address into one of these two. */
export function isAddress(host: string): boolean {
  return /^(\[|[\d.]+$)/.test(host);
}

/** Section 5.1.3. */
export function domainCovers(domain: string, host: string): boolean {
  return domain === host || (host.endsWith(`.${domain}`) && !isAddress(host));
}

/** `host` and every domain above it. */
export function* domainsOver(host: string): Generator<string> {
  yield host;
  if (isAddress(host)) return;
  // No Domain is longer than this, while a redirect can name a host of thousands of labels.
  for (let dot = host.indexOf(".", host.length - MAX_ATTRIBUTE_SIZE - 1); dot >= 0; dot = host.indexOf(".", dot + 1)) {
    yield host.slice(dot + 1);
  }
}

/** Section 5.1.4. */
export function defaultPath(requestPath: string): string {
  return requestPath.slice(0, requestPath.lastIndexOf("/")) || "/";
}

export function pathCovers(cookiePath: string, path: string): boolean {
  return path.startsWith(cookiePath) && (cookiePath.endsWith("/") || (path[cookiePath.length] ?? "/") === "/");
}
