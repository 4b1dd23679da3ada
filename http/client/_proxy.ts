// Which proxy a request goes through.
import { ValueError } from "../../errors.ts";
import { authorityOf } from "../../internal/authority.ts";
import { utf16Hint } from "../../internal/checks.ts";
import { readEnv } from "../../internal/host/env.ts";
import { decodeLatin1, encodeUtf8 } from "../../internal/host/text.ts";
import { ipBytes, isInRange } from "../../internal/ip.ts";
import { show } from "../../internal/show.ts";
import { decodeUserInfo, isUrlText, locationOf, type Origin, parseUrl, showUrl } from "../message/url.ts";
import type { ProxyOption } from "./options.ts";
import { type TlsSettings, tlsSettings } from "./tls_settings.ts";

export interface Proxy {
  readonly protocol: "http" | "socks5" | "socks5h";
  /** Set for an `https:` proxy, which speaks HTTP under TLS. */
  readonly tls: TlsSettings | undefined;
  readonly hostname: string;
  readonly port: number;
  /** As byte strings. */
  readonly login: { readonly user: string; readonly password: string } | undefined;
  /** The URL without credentials, for messages. */
  readonly name: string;
}

export type ProxyChooser = (origin: Origin) => Proxy | undefined;

export function proxyChooser(option: ProxyOption): ProxyChooser {
  if (option === "env") return proxyFromEnvironment;
  const { url, auth, tls } = proxyParts(option);
  if (!isUrlText(url) || (auth !== undefined && typeof auth !== "string")) {
    const expected = 'expected a URL, { url, auth: "user:password" } or "env"';
    throw new ValueError("BAD_PROXY", `Cannot use ${show(option)} as proxy: ${expected}`);
  }
  if (auth?.includes("\0")) throw new ValueError("BAD_PROXY", `Cannot use a proxy's auth with NUL${utf16Hint(auth)}`);
  const proxy = parseProxy(String(url), "proxy", auth, tls === undefined ? undefined : tlsSettings(tls, "proxy.tls"));
  return () => proxy;
}

function proxyParts(option: ProxyOption): Extract<ProxyOption, { url: unknown }> {
  return typeof option === "object" && "url" in option ? option : { url: option };
}

/** Not left to `URL`, because people leave out the scheme and put `#` or `/` in passwords unescaped. */
const PROXY_URL = /^(?:([a-z][a-z\d+.-]*):\/\/)?(?:(.*)@)?([^@/\\?#\s]+?)(?::(\d+))?\/?$/is;

function parseProxy(text: string, source: string, auth?: string, tls?: TlsSettings): Proxy {
  const [, scheme = "http", userInfo, host, portText] = PROXY_URL.exec(text.trim()) ?? [];
  const secure = scheme.toLowerCase() === "https";
  const protocol = secure ? "http" : scheme.toLowerCase();
  const refuse = (problem: string) =>
    new ValueError("BAD_PROXY", `Cannot use ${showUrl(text)} as ${source}: ${problem}${utf16Hint(text)}`);
  if (protocol !== "http" && protocol !== "socks5" && protocol !== "socks5h") {
    throw refuse("expected the scheme http, https, socks5 or socks5h");
  }
  if (tls !== undefined && !secure) throw refuse("it has tls options, so expected the scheme https");
  const port = Number(portText ?? (secure ? 443 : protocol === "http" ? 80 : 1080));
  const url = host === undefined || port === 0 ? undefined : parseUrl(`http://${host}:${port}`);
  if (url === undefined) throw refuse('expected a URL such as "http://user:password@proxy.example:3128"');
  const { hostname } = locationOf(url).origin;
  const login = auth ? splitLogin(auth, String) : userInfo ? splitLogin(userInfo, decodeUserInfo) : undefined;
  const name = `${scheme.toLowerCase()}://${authorityOf({ hostname, port })}`;
  return { protocol, tls: secure ? tls ?? tlsSettings({}) : undefined, hostname, port, login, name };
}

function splitLogin(text: string, decode: (part: string) => string): Proxy["login"] {
  const [user, ...rest] = decodeLatin1(encodeUtf8(text)).split(":");
  return { user: decode(user), password: decode(rest.join(":")) };
}

function proxyFromEnvironment(origin: Origin): Proxy | undefined {
  const name = origin.secure ? "https_proxy" : "http_proxy";
  const url = readEitherCase(name);
  if (url === "" || isExempt(origin, readEitherCase("no_proxy"))) return undefined;
  return parseProxy(url, name);
}

function readEitherCase(name: string): string {
  return readEnv(name)?.trim() || readEnv(name.toUpperCase())?.trim() || "";
}

/** `no_proxy` holds `*` alone, or domains, addresses and networks, each for every port or for one. */
function isExempt({ hostname, port }: Origin, noProxy: string): boolean {
  if (noProxy === "*") return true;
  const entries = noProxy.toLowerCase().split(/[\s,]+/).flatMap((entry) => {
    // An IPv6 address has a port only after brackets.
    const [, host = entry, onlyPort = port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
    return Number(onlyPort) === port ? [host] : [];
  });
  const address = ipBytes(hostname);
  if (address !== undefined) return entries.some((entry) => isInRange(address, entry));
  const name = hostname.replace(/\.$/, "");
  return entries.map((entry) => entry.replace(/^\.|\.$/g, "")).some((domain) =>
    domain.startsWith("*.") ? name.endsWith(domain.slice(1)) : `.${name}`.endsWith(`.${domain}`)
  );
}
