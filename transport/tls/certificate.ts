// Reads X.509 certificates (RFC 5280, section 4.1). What the runtimes tell of one differs, and old ones tell little.

import { ipText } from "../../internal/ip.ts";
import type { Certificate } from "../types.ts";
import { childrenOf, type Element, oidOf, readElement } from "./der.ts";

const VERSION = 0xa0;
const EXTENSIONS = 0xa3;
const [UTF8_STRING, UTC_TIME, BMP_STRING] = [0x0c, 0x17, 0x1e];
const COMMON_NAME = "2.5.4.3";
const ALT_NAMES = "2.5.29.17";
const [EMAIL, DNS_NAME, URI, IP_ADDRESS] = [0x81, 0x82, 0x86, 0x87];

/** The short names that OpenSSL prints. */
const ATTRIBUTES: Record<string, string> = {
  "2.5.4.3": "CN",
  "2.5.4.4": "SN",
  "2.5.4.5": "serialNumber",
  "2.5.4.6": "C",
  "2.5.4.7": "L",
  "2.5.4.8": "ST",
  "2.5.4.9": "street",
  "2.5.4.10": "O",
  "2.5.4.11": "OU",
  "2.5.4.12": "title",
  "2.5.4.15": "businessCategory",
  "2.5.4.17": "postalCode",
  "2.5.4.42": "GN",
  "2.5.4.97": "organizationIdentifier",
  "0.9.2342.19200300.100.1.1": "UID",
  "0.9.2342.19200300.100.1.25": "DC",
  "1.2.840.113549.1.9.1": "emailAddress",
};

type Fields = Record<"subject" | "issuer" | "validity" | "publicKey", Element> & { optional: Element[] };

/** What a certificate is valid for. */
export interface HostNames {
  /** In lower case. They may start with "*.". */
  readonly names: string[];
  readonly addresses: string[];
}

/** What `Socket.peerCertificate` gives for the DER in `raw`. */
export function describeCertificate(raw: Uint8Array): Certificate {
  const { subject, issuer, validity, optional } = fieldsOf(raw);
  let altNames: Element[] = [];
  try {
    altNames = altNamesIn(optional);
  } catch {
    // TLS does not look inside an extension of a certificate that it was told to accept.
  }
  const [validFrom, validTo] = childrenOf(validity).map(dateOf);
  const digest = process.getBuiltinModule("node:crypto").createHash("sha256").update(raw).digest("hex");
  return {
    subject: nameText(subject),
    issuer: nameText(issuer),
    altNames: altNames.filter(({ tag }) => [EMAIL, DNS_NAME, URI, IP_ADDRESS].includes(tag)).map(altNameText),
    validFrom,
    validTo,
    fingerprint256: digest.toUpperCase().replace(/..(?!$)/g, "$&:"),
    raw: new Uint8Array(raw),
  };
}

/** As with OpenSSL and curl, the common name stands in only if no host name is listed. */
export function hostNamesOf(raw: Uint8Array): HostNames {
  const { subject, optional } = fieldsOf(raw);
  const listed = (kind: number) => altNamesIn(optional).filter(({ tag }) => tag === kind).map(altNameText);
  const names = listed(DNS_NAME);
  if (names.length === 0) {
    const attributes = childrenOf(subject).flatMap(childrenOf).map(childrenOf);
    names.push(...attributes.filter(([type]) => oidOf(type) === COMMON_NAME).map(([, value]) => textOf(value)));
  }
  // Outside ASCII, lower case could turn one name into another.
  const usable = names.filter((name) => /^[!-~]+$/.test(name));
  return { names: usable.map((name) => name.toLowerCase().replace(/\.$/, "")), addresses: listed(IP_ADDRESS) };
}

/** The certificate's public key, as the DER of a SubjectPublicKeyInfo. */
export function publicKeyOf(raw: Uint8Array): Uint8Array {
  return fieldsOf(raw).publicKey.bytes;
}

function fieldsOf(raw: Uint8Array): Fields {
  const fields = childrenOf(childrenOf(readElement(raw))[0]);
  const [, , issuer, validity, subject, publicKey, ...optional] = fields[0].tag === VERSION ? fields.slice(1) : fields;
  return { subject, issuer, validity, publicKey, optional };
}

function altNamesIn(optional: Element[]): Element[] {
  return optional.filter(({ tag }) => tag === EXTENSIONS).flatMap(childrenOf).flatMap(childrenOf)
    .map(childrenOf).filter(([id]) => oidOf(id) === ALT_NAMES)
    .flatMap((extension) => childrenOf(readElement(extension.at(-1)!.content)));
}

/** One line for each part, as `X509Certificate` has it. Escapes (RFC 4514, section 2.4) keep a value to its line. */
function nameText(name: Element): string {
  const attribute = ([type, value]: Element[]) => {
    const escaped = textOf(value).replace(/[,+"\\<>;]|^[ #]| $/g, "\\$&")
      .replace(/[^ -~\x80-\uffff]/g, (c) => `\\${c.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
    return `${ATTRIBUTES[oidOf(type)] ?? oidOf(type)}=${escaped}`;
  };
  return childrenOf(name).map((part) => childrenOf(part).map(childrenOf).map(attribute).join(" + ")).join("\n");
}

function altNameText(name: Element): string {
  return name.tag === IP_ADDRESS ? ipText([...name.content]) : textOf(name);
}

function textOf({ tag, content }: Element): string {
  const bytes = Buffer.from(content);
  if (tag === BMP_STRING && bytes.length % 2 === 0) return bytes.swap16().toString("utf16le");
  return bytes.toString(tag === UTF8_STRING ? "utf8" : "latin1");
}

/** Two-digit years run from 1950 to 2049 (RFC 5280, section 4.1.2.5.1). */
function dateOf(time: Element): Date {
  const text = textOf(time);
  const century = time.tag !== UTC_TIME ? "" : text < "50" ? "20" : "19";
  return new Date((century + text).replace(/^(\d{4})(..)(..)(..)(..)(..)/, "$1-$2-$3T$4:$5:$6"));
}
