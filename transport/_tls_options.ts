// Checks TLS options, and brings them to one form that every runtime reads the same way.

import type { X509Certificate } from "node:crypto";
import { ValueError } from "../errors.ts";
import { badOption, checkFlag, checkObject, utf16Hint } from "../internal/checks.ts";
import { show } from "../internal/show.ts";
import { checkHostname } from "./options.ts";
import type { TlsConnectOptions, TlsListenOptions } from "./types.ts";

/** Checked PEM text. Equal options give the same object for as long as they stay in use. */
export interface Credentials {
  /** One certificate an entry. */
  readonly ca: string[] | undefined;
  readonly cert: string | undefined;
  readonly key: string | undefined;
}

/** Checked options for the connecting side. */
export interface ClientTls {
  readonly credentials: Credentials;
  readonly serverName: string;
  readonly alpn: string[] | undefined;
  readonly insecure: boolean;
}

/** Checked options for the listening side. With a `ca`, client certificates are mandatory. */
export interface ServerTls extends Credentials {
  readonly cert: string;
  readonly key: string;
  readonly alpn: string[] | undefined;
}

const MAX_REMEMBERED = 32;

/** Credentials with the text they came from, latest use first. Parsing a bundle of authorities takes milliseconds. */
const remembered: { source: unknown[]; credentials: Credentials }[] = [];

/** Checks the options for a connection to `peerName`, which is unknown for a Unix socket. */
export function checkClientTls(options: TlsConnectOptions, peerName: string | undefined): ClientTls {
  checkNames(options, ["ca", "cert", "key", "serverName", "alpn", "insecure"]);
  const serverName = options.serverName ?? peerName;
  if (serverName === undefined) {
    throw new ValueError("BAD_OPTION", "Cannot start TLS without serverName: the socket has no host name to verify");
  }
  return {
    credentials: clientCredentials(options),
    // SNI has no trailing dot (RFC 6066, section 3), and a certificate no IPv6 zone.
    serverName: checkHostname(serverName).replace(/\.$|%.*/, ""),
    alpn: checkAlpn(options.alpn),
    insecure: checkFlag("tls.insecure", options.insecure),
  };
}

/** Checks the options for a listener. */
export function checkServerTls(options: TlsListenOptions): ServerTls {
  checkNames(options, ["cert", "key", "alpn", "clientCa"]);
  const ca = checkAuthorities("clientCa", options.clientCa);
  return { ...checkIdentity(options.cert, options.key), ca, alpn: checkAlpn(options.alpn) };
}

/** A setting from another API, such as `requestCert`, must not seem to have been applied. */
function checkNames(options: object, known: string[]): void {
  checkObject("tls", options);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || known.includes(name)) continue;
    throw new ValueError("BAD_OPTION", `Cannot use the TLS option ${show(name)}: expected ${known.join(", ")}`);
  }
}

function clientCredentials({ ca, cert, key }: TlsConnectOptions): Credentials {
  const source = [cert, key, Array.isArray(ca), ...(Array.isArray(ca) ? ca : [ca])];
  const index = remembered.findIndex((entry) =>
    entry.source.length === source.length && entry.source.every((text, i) => text === source[i])
  );
  if (index >= 0) {
    remembered.unshift(...remembered.splice(index, 1));
  } else {
    const identity = cert === undefined && key === undefined ? { cert, key } : checkIdentity(cert, key);
    remembered.unshift({ source, credentials: { ca: checkAuthorities("ca", ca), ...identity } });
    remembered.splice(MAX_REMEMBERED);
  }
  return remembered[0].credentials;
}

function checkAuthorities(name: string, texts: unknown): string[] | undefined {
  if (texts === undefined) return undefined;
  const list: unknown[] = Array.isArray(texts) ? texts : [texts];
  // Some runtimes take an empty list to mean their default trust.
  if (list.length === 0) throw badPem(name, "the list is empty");
  return list.flatMap((text) => parseCertificates(name, text)).map(String);
}

function checkIdentity(cert: unknown, key: unknown): { cert: string; key: string } {
  const chain = parseCertificates("cert", cert);
  const [block] = pemBlocks("key", key, "PRIVATE KEY");
  if (/ENCRYPTED[ \n]/.test(block)) throw badPem("key", "it is encrypted; decrypt it first");
  const privateKey = parse("key", () => process.getBuiltinModule("node:crypto").createPrivateKey(block));
  if (!chain[0].checkPrivateKey(privateKey)) {
    throw new ValueError("KEY_MISMATCH", "Cannot use tls.key: it is not the key of the first certificate in tls.cert");
  }
  return { cert: chain.join(""), key: String(privateKey.export({ type: "pkcs8", format: "pem" })) };
}

function parseCertificates(name: string, text: unknown): X509Certificate[] {
  const crypto = process.getBuiltinModule("node:crypto");
  return pemBlocks(name, text, "CERTIFICATE").map((block) => parse(name, () => new crypto.X509Certificate(block)));
}

/** The blocks whose label ends in `kind`, rid of CRs and indentation. Messages never show what may be a key. */
function pemBlocks(name: string, text: unknown, kind: string): string[] {
  if (typeof text !== "string") {
    const hint = ArrayBuffer.isView(text) ? '; read the file as "utf8"' : "";
    throw badPem(name, `expected PEM text in a string, not a value of type ${typeof text}${hint}`);
  }
  const blocks = text.split("-----BEGIN ").slice(1)
    .map((block) => block.split(/[\r\n]+/).map((line) => line.trim()))
    .filter(([label]) => label.endsWith(`${kind}-----`))
    .map((lines) => {
      const end = lines.findIndex((line) => line.startsWith("-----END "));
      if (end < 0) throw badPem(name, `a ${kind} block has no END line`);
      return `-----BEGIN ${lines.slice(0, end + 1).join("\n")}\n`;
    });
  if (blocks.length > 0) return blocks;
  const hint = text.includes("-----") ? "" : utf16Hint(text) || "; if this is a path, pass the file's content";
  throw badPem(name, `expected PEM text with a ${kind} block${hint}`);
}

function parse<T>(name: string, parser: () => T): T {
  try {
    return parser();
  } catch (cause) {
    throw new ValueError("BAD_PEM", `Cannot use tls.${name}: a PEM block is damaged`, { cause });
  }
}

function badPem(name: string, reason: string): ValueError {
  return new ValueError("BAD_PEM", `Cannot use tls.${name}: ${reason}`);
}

function checkAlpn(alpn: unknown): string[] | undefined {
  if (alpn === undefined) return undefined;
  if (Array.isArray(alpn) && alpn.every((name) => typeof name === "string" && /^[ -~]{1,255}$/.test(name))) {
    return alpn.length === 0 ? undefined : [...alpn];
  }
  throw badOption("tls.alpn", alpn, 'a list such as ["http/1.1"]');
}
