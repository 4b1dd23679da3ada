// Brings a certificate and its key, however they were given, to plain PEM that every runtime reads.

import type { KeyObject } from "node:crypto";
import { ValueError } from "../../errors.ts";
import { isBytes } from "../../internal/data.ts";
import { isOlderThan } from "../../internal/host/runtime.ts";
import { FULL_TLS } from "../versions.ts";
import { describeCertificate, publicKeyOf } from "./certificate.ts";
import { certificatePem, readCertificates, readKey } from "./pem.ts";
import { badPfx, readPfx } from "./pfx.ts";

/** A certificate followed by its chain, and its key, decrypted. */
export interface Identity {
  readonly cert: string;
  readonly key: string;
}

type Given = { cert?: unknown; key?: unknown; pfx?: unknown; passphrase?: unknown };

/** Checks `cert` and `key`, or `pfx`. Messages put `prefix` before the names of the first two. */
export function checkIdentity({ cert, key, pfx, passphrase }: Given, prefix = ""): Identity {
  if (passphrase !== undefined && typeof passphrase !== "string") {
    const message = `Cannot use a value of type ${typeof passphrase} as tls.${prefix}passphrase: expected a string`;
    throw new ValueError("BAD_OPTION", message);
  }
  if (pfx !== undefined) {
    if (cert === undefined && key === undefined) return identityInPfx(pfx, passphrase ?? "");
    throw new ValueError("BAD_OPTION", "Cannot use tls.pfx together with cert or key: give one or the other");
  }
  const chain = readCertificates(`${prefix}cert`, cert);
  const privateKey = readKey(`${prefix}key`, key, passphrase);
  if (isKeyOf(chain[0], privateKey)) return toIdentity(chain, privateKey);
  const message = `Cannot use tls.${prefix}key: it is not the key of the first certificate in tls.${prefix}cert`;
  throw new ValueError("KEY_MISMATCH", message);
}

function identityInPfx(pfx: unknown, passphrase: string): Identity {
  if (!isBytes(pfx)) throw badPfx(`expected the file's bytes in a Uint8Array, not a value of type ${typeof pfx}`);
  try {
    const { key, certificates } = readPfx(pfx, passphrase);
    return toIdentity(chainOf(key, certificates), key);
  } catch (cause) {
    throw cause instanceof ValueError ? cause : badPfx("it is damaged, or not a PKCS #12 file", { cause });
  }
}

/** A PFX may have its certificates in any order. TLS wants each to be followed by its issuer's. */
function chainOf(key: KeyObject, certificates: Uint8Array[]): Uint8Array[] {
  const unused = new Set(certificates);
  const chain: Uint8Array[] = [];
  for (let next = certificates.find((der) => isKeyOf(der, key)); next !== undefined;) {
    chain.push(next);
    unused.delete(next);
    const { issuer } = describeCertificate(next);
    next = [...unused].find((der) => describeCertificate(der).subject === issuer);
  }
  if (chain.length > 0) return chain;
  throw new ValueError("KEY_MISMATCH", "Cannot use tls.pfx: none of its certificates is for its key");
}

function isKeyOf(der: Uint8Array, key: KeyObject): boolean {
  const { createPublicKey, X509Certificate } = process.getBuiltinModule("node:crypto");
  if (createPublicKey(key).export({ type: "spki", format: "der" }).equals(publicKeyOf(der))) return true;
  // A key may be written in more than one way. Older runtimes lack this method, or damage the key in it.
  return !isOlderThan(FULL_TLS) && new X509Certificate(certificatePem(der)).checkPrivateKey(key);
}

function toIdentity(chain: Uint8Array[], key: KeyObject): Identity {
  return { cert: chain.map(certificatePem).join(""), key: String(key.export({ type: "pkcs8", format: "pem" })) };
}
