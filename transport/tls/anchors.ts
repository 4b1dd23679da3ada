// Makes `ca` the only trust on runtimes that add it to their default authorities.

import { describeCertificate, publicKeyOf } from "./certificate.ts";
import { childrenOf, oidOf, readElement } from "./der.ts";
import { certificatePem, pemContent } from "./pem.ts";

/** Where BoringSSL's form of a session has the certificates that followed the peer's own. */
const SESSION_CHAIN = 0xb3;
const MAX_CHAIN = 10;

/** The hash of each signature algorithm: RSA with PKCS #1, ECDSA, and Ed25519, which takes none. */
const HASHES: Record<string, string | null> = {
  "1.2.840.113549.1.1.11": "sha256",
  "1.2.840.113549.1.1.12": "sha384",
  "1.2.840.113549.1.1.13": "sha512",
  "1.2.840.10045.4.3.2": "sha256",
  "1.2.840.10045.4.3.3": "sha384",
  "1.3.101.112": null,
};

/**
 * Whether `leaf` is in `ca`, or signatures lead there from it through authorities among `intermediates`.
 * This narrows down a verification by the runtime, and is no substitute for one.
 */
export function isAnchored(leaf: Uint8Array, intermediates: Uint8Array[], ca: string[]): boolean {
  const { X509Certificate } = process.getBuiltinModule("node:crypto");
  const anchors = ca.map(pemContent);
  const unused = new Set(intermediates.slice(0, MAX_CHAIN).filter((der) => new X509Certificate(der).ca));
  const reached = [leaf].filter(isInDate);
  for (const der of reached) {
    if (ca.includes(certificatePem(der))) return true;
    if (anchors.some((anchor) => isIssuedBy(der, anchor))) return true;
    for (const issuer of unused) if (isIssuedBy(der, issuer) && unused.delete(issuer)) reached.push(issuer);
  }
  return false;
}

/**
 * Corrects an older Bun's verdict on a peer, which is `fault` or no objection, and throws unless `ca` vouches for it.
 * Only the `session` shows the intermediates that the peer sent.
 */
export function checkAnchored(leaf: Uint8Array, session: Uint8Array | undefined, fault: unknown, ca: string[]): void {
  // It wants every chain to end in a root. Any other fault would have taken the place of these two.
  const { code } = Object(fault);
  const lacksOnlyRoot = code === "UNABLE_TO_GET_ISSUER_CERT" ||
    (code === "UNABLE_TO_VERIFY_LEAF_SIGNATURE" && ca.includes(certificatePem(leaf)));
  if (fault !== undefined && !lacksOnlyRoot) throw fault;
  const chain = session && childrenOf(readElement(session)).find(({ tag }) => tag === SESSION_CHAIN);
  if (isAnchored(leaf, chain === undefined ? [] : childrenOf(chain).map(({ bytes }) => bytes), ca)) return;
  throw Object.assign(new Error("no given authority signed it"), { code: "UNABLE_TO_GET_ISSUER_CERT_LOCALLY" });
}

function isInDate(der: Uint8Array): boolean {
  const { validFrom, validTo } = describeCertificate(der);
  return +validFrom <= Date.now() && Date.now() <= +validTo;
}

function isIssuedBy(der: Uint8Array, issuer: Uint8Array): boolean {
  if (describeCertificate(der).issuer !== describeCertificate(issuer).subject || !isInDate(issuer)) return false;
  const { createPublicKey, verify, X509Certificate } = process.getBuiltinModule("node:crypto");
  const publicKey = createPublicKey({ key: Buffer.from(publicKeyOf(issuer)), type: "spki", format: "der" });
  try {
    return new X509Certificate(certificatePem(der)).verify(publicKey);
  } catch {
    // Older versions of Deno lack that method.
    const [signed, algorithm, signature] = childrenOf(readElement(der));
    const hash = HASHES[oidOf(childrenOf(algorithm)[0])];
    return hash !== undefined && verify(hash, signed.bytes, publicKey, signature.content.subarray(1));
  }
}
