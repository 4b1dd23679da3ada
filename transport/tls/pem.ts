// Reads the PEM text that users give (RFC 7468). Messages never show what may be a key or a passphrase.

import type { KeyObject } from "node:crypto";
import { ValueError } from "../../errors.ts";
import { utf16Hint } from "../../internal/checks.ts";
import { requireVersion } from "../../internal/host/runtime.ts";
import { FULL_TLS } from "../versions.ts";
import { readElement } from "./der.ts";

/** The DER of each certificate in the option `tls.<name>`. */
export function readCertificates(name: string, text: unknown): Uint8Array[] {
  const { X509Certificate } = process.getBuiltinModule("node:crypto");
  return pemBlocks(name, text, "CERTIFICATE").map((block) =>
    parse(name, () => {
      new X509Certificate(block);
      return pemContent(block);
    })
  );
}

/** The first key in the option `tls.<name>`. */
export function readKey(name: string, text: unknown, passphrase: string | undefined): KeyObject {
  const { createPrivateKey } = process.getBuiltinModule("node:crypto");
  const [block] = pemBlocks(name, text, "PRIVATE KEY");
  if (!/ENCRYPTED[ \n]/.test(block)) return parse(name, () => createPrivateKey(block));
  if (passphrase === undefined) throw badPem(name, "it is encrypted; give its passphrase");
  if (block.includes("DEK-Info:")) requireVersion("open an encrypted key that is not PKCS #8", FULL_TLS);
  try {
    // OpenSSL's older form has a header, which an empty line must end.
    return createPrivateKey({ key: block.replace(/^DEK-Info:.*\n/m, "$&\n"), passphrase });
  } catch (cause) {
    throw wrongPassphrase(name, cause);
  }
}

/** The DER in one block of PEM. */
export function pemContent(block: string): Uint8Array {
  return readElement(Buffer.from(block.split("-----")[2], "base64")).bytes;
}

export function certificatePem(der: Uint8Array): string {
  const lines = Buffer.from(der).toString("base64").replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
}

export function badPem(name: string, reason: string, cause?: unknown): ValueError {
  return new ValueError("BAD_PEM", `Cannot use tls.${name}: ${reason}`, cause === undefined ? undefined : { cause });
}

export function wrongPassphrase(name: string, cause: unknown): ValueError {
  return new ValueError("BAD_PASSPHRASE", `Cannot open tls.${name}: the passphrase is wrong or missing`, { cause });
}

/** The blocks whose label ends in `kind`, rid of CRs and indentation. */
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
    throw badPem(name, "a PEM block is damaged", cause);
  }
}
