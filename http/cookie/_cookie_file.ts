// The cookies.txt of Netscape, curl and wget. This is stored data: whatever is written here must stay readable.
import { ValueError } from "../../errors.ts";
import { utf16Hint } from "../../internal/checks.ts";
import { asBytes } from "../../internal/data.ts";
import { decodeLatin1, encodeLatin1, encodeUtf8 } from "../../internal/host/text.ts";
import { ipBytes } from "../../internal/ip.ts";
import { show } from "../../internal/show.ts";
import { decodeText, markedCharset } from "../message/charset.ts";
import { responseFault } from "../message/fault.ts";
import { percentDecode } from "../message/percent.ts";
import { sliceTrimmed } from "../message/syntax.ts";
import { parseUrl } from "../message/url.ts";
import { isCookieText } from "./_set_cookie.ts";

/** A cookie as a line has it. The path, the name and the value are byte strings. */
export interface StoredCookie {
  name: string;
  value: string;
  domain: string;
  hostOnly: boolean;
  path: string;
  secure: boolean;
  httpOnly: boolean;
  /** In ms since 1970; `Infinity` for a cookie that lasts as long as its jar. */
  expiresAt: number;
}

type Refuse = (problem: string) => Error;

/** Python's reader insists on this line. */
const HEADER = "# Netscape HTTP Cookie File\n";
const HTTP_ONLY = "#HttpOnly_";
/** netkit's own, for a cookie that a line of UTF-8 cannot hold. To other programs it starts a comment. */
const ESCAPED = "#Escaped_";
const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;
const SPACED_FIELDS = /^([^ \t]+)[ \t]+(\w+)[ \t]+([^ \t]+)[ \t]+(\w+)[ \t]+([^ \t]+)[ \t]+([^ \t]+)(.*)$/s;
const REPLACEMENT = "\ufffd";

export function formatCookieFile(cookies: StoredCookie[]): string {
  // No host starts with a dot, though a URL may say so. In a file it would stand for another host.
  return HEADER + cookies.filter(({ domain }) => !domain.startsWith(".")).map(formatLine).join("");
}

function formatLine({ domain, hostOnly, path, secure, expiresAt, name, value, httpOnly }: StoredCookie): string {
  const plain = [path, name, value].map(textOf);
  const isPlain = plain.every((text) => !text.includes("\t") && !text.includes(REPLACEMENT));
  const [pathText, ...pair] = isPlain ? plain : [path, name, value].map(escapeBytes);
  const prefix = (isPlain ? "" : ESCAPED) + (httpOnly ? HTTP_ONLY : "") + (hostOnly ? "" : ".");
  const expiry = expiresAt === Infinity ? 0 : Math.floor(expiresAt / 1000);
  const host = domain.startsWith("[") ? domain.slice(1, -1) : domain;
  return `${[prefix + host, flagText(!hostOnly), pathText, flagText(secure), expiry, ...pair].join("\t")}\n`;
}

/** Reads a byte string as UTF-8. */
function textOf(bytes: string): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(encodeLatin1(bytes));
}

function flagText(flag: boolean): string {
  return flag ? "TRUE" : "FALSE";
}

function escapeBytes(bytes: string): string {
  return bytes.replace(/[^!-$&-~]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}

/** Reads every line, or throws for the first that cannot be read. No message shows a name or a value. */
export function parseCookieFile(file: string | Uint8Array): StoredCookie[] {
  const cookies: StoredCookie[] = [];
  byteStringOf(file).split(/\r?\n|\r/).forEach((whole, index) => {
    const refuse: Refuse = (problem) =>
      new ValueError("BAD_COOKIE_FILE", `Cannot read line ${index + 1} of the cookie file: ${problem}`);
    // Files that were joined have marks further down too.
    const line = whole.replace(BYTE_ORDER_MARK, "").replace(/^[ \t]+/, "");
    if (line.includes("\0")) throw refuse(`it holds a NUL${utf16Hint(line)}`);
    if (line === "" || (line[0] === "#" && !line.startsWith(HTTP_ONLY) && !line.startsWith(ESCAPED))) return;
    if (typeof file === "string" && line.includes("\xef\xbf\xbd")) {
      throw refuse("it holds U+FFFD, so the file is not UTF-8; pass its bytes in place of text");
    }
    cookies.push(parseLine(line, refuse));
  });
  return cookies;
}

/** The file in UTF-8, or in whatever bytes it was given. */
function byteStringOf(file: string | Uint8Array): string {
  if (typeof file === "string") return decodeLatin1(encodeUtf8(file));
  const bytes = asBytes(file);
  if (bytes === undefined) {
    throw new ValueError("BAD_COOKIE_FILE", `Cannot load cookies from ${show(file)}: expected a file's text or bytes`);
  }
  const isUtf16 = markedCharset(bytes)?.startsWith("utf-16");
  return isUtf16 ? byteStringOf(decodeText(bytes, undefined, responseFault)) : decodeLatin1(bytes);
}

function parseLine(line: string, refuse: Refuse): StoredCookie {
  const isEscaped = line.startsWith(ESCAPED);
  if (isEscaped) line = line.slice(ESCAPED.length);
  const httpOnly = line.startsWith(HTTP_ONLY);
  const fields = splitFields(httpOnly ? line.slice(HTTP_ONLY.length) : line);
  if (fields === undefined) {
    const hint = /^[[{]/.test(line) ? "; export the cookies in Netscape format, not as JSON" : "";
    throw refuse(`expected a domain, TRUE or FALSE, a path, TRUE or FALSE, an expiry, a name and a value${hint}`);
  }
  const [path, name, value] = [fields[2] || "/", fields[5], fields[6]]
    .map((text) => isEscaped ? decodeLatin1(percentDecode(text)) : text);
  const domain = parseDomain(fields[0]);
  if (domain === undefined) throw refuse("its first field is not a host name or an address");
  if (!isFlag(fields[1])) throw refuse("its second field, for subdomains, is not TRUE or FALSE");
  if (!path.startsWith("/") || !isCookieText(path)) throw refuse('its third field is not a path that starts with "/"');
  if (!isFlag(fields[3])) throw refuse("its fourth field, for Secure, is not TRUE or FALSE");
  if (!/^(-?\d+([.,]\d*)?(e\+?\d+)?)?$/i.test(fields[4])) {
    throw refuse("its fifth field is not an expiry in seconds since 1970");
  }
  // These would make other cookies, or other fields, of a request's Cookie field.
  if (!isCookieText(name) || /[=;]/.test(name)) throw refuse('its name holds "=", ";" or a control character');
  if (!isCookieText(value) || value.includes(";")) throw refuse('its value holds ";" or a control character');
  const seconds = Number(fields[4].replace(",", "."));
  // For no expiry curl writes 0, Python nothing, and tools that drive a browser -1.
  const expiresAt = seconds === 0 || seconds === -1 ? Infinity : Math.floor(seconds * 1000);
  return { name, value, domain, hostOnly: !isTrue(fields[1]), path, secure: isTrue(fields[3]), httpOnly, expiresAt };
}

/** Six fields and the rest of the line. Only where each tab is in its place may a field be empty or hold spaces. */
function splitFields(line: string): string[] | undefined {
  const tabbed = line.split("\t");
  const fields = hasTabsInPlace(tabbed)
    ? [...tabbed.slice(0, 6), tabbed.slice(6).join("\t")]
    : SPACED_FIELDS.exec(line)?.slice(1);
  return fields?.map((field) => sliceTrimmed(field));
}

function hasTabsInPlace(fields: string[]): boolean {
  const [, subdomains, , secure, expiry, name] = fields;
  if (fields.length < 6 || !isFlag(subdomains) || !isFlag(secure) || expiry.includes(" ")) return false;
  // With six, the last tab was trimmed away or became a space. With more than seven, some may be there to align.
  return fields.length === 6 ? !name.includes(" ") : fields.length === 7 || (expiry !== "" && name !== "");
}

/** As `URL` spells it. wget adds any unusual port, which means nothing to a cookie (RFC 6265, section 8.5). */
function parseDomain(field: string): string | undefined {
  const dotless = field.replace(/^\./, "");
  const host = ipBytes(dotless) === undefined ? dotless.replace(/:\d+$/, "") : dotless;
  if (/^\.|[/\\?#@\t]/.test(host)) return undefined;
  const spelt = host.includes(":") && !host.startsWith("[") ? `[${host}]` : host;
  return parseUrl(`http://${textOf(spelt)}`)?.hostname;
}

function isFlag(field: string): boolean {
  return /^(true|false)$/i.test(field);
}

function isTrue(flag: string): boolean {
  return flag.toUpperCase() === "TRUE";
}
