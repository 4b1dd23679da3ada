// Opens PKCS #12 files (RFC 7292). Bun's TLS takes none, and Node's would also trust the authorities in one.

import type { KeyObject } from "node:crypto";
import { ValueError } from "../../errors.ts";
import { childrenOf, type Element, OCTET_STRING, octetsOf, oidOf, readElement, toNumber } from "./der.ts";
import { wrongPassphrase } from "./pem.ts";

const RSADSI = "1.2.840.113549.";
const PLAIN_DATA = RSADSI + "1.7.1";
const KEY_BAG = RSADSI + "1.12.10.1.1";
const ENCRYPTED_KEY_BAG = RSADSI + "1.12.10.1.2";
const CERTIFICATE_BAG = RSADSI + "1.12.10.1.3";
const SHA1_AND_3DES = RSADSI + "1.12.1.3";
const PBES2 = RSADSI + "1.5.13";
const PBKDF2 = RSADSI + "1.5.12";

const CIPHERS: Record<string, [name: string, keyLength: number]> = {
  "2.16.840.1.101.3.4.1.2": ["aes-128-cbc", 16],
  "2.16.840.1.101.3.4.1.22": ["aes-192-cbc", 24],
  "2.16.840.1.101.3.4.1.42": ["aes-256-cbc", 32],
  "1.2.840.113549.3.7": ["des-ede3-cbc", 24],
};

const HMACS: Record<string, string> = {
  "1.2.840.113549.2.7": "sha1",
  "1.2.840.113549.2.9": "sha256",
  "1.2.840.113549.2.10": "sha384",
  "1.2.840.113549.2.11": "sha512",
};

/** The first key in `pfx`, and the DER of its certificates in the order that it has them. Damage throws any error. */
export function readPfx(pfx: Uint8Array, passphrase: string): { key: KeyObject; certificates: Uint8Array[] } {
  const keys: Uint8Array[] = [];
  const certificates: Uint8Array[] = [];
  const safes = contentOf(childrenOf(readElement(pfx))[1], passphrase);
  for (const bag of safes.flatMap((safe) => contentOf(safe, passphrase))) {
    const [kind, value] = unwrap(bag);
    if (kind === CERTIFICATE_BAG) certificates.push(octetsOf(unwrap(value)[1]));
    else if (kind === KEY_BAG) keys.push(value.bytes);
    else if (kind === ENCRYPTED_KEY_BAG) keys.push(decrypt(childrenOf(value), passphrase).bytes);
  }
  if (keys.length === 0 || certificates.length === 0) throw badPfx("it must hold a key and its certificate");
  const { createPrivateKey } = process.getBuiltinModule("node:crypto");
  return { key: createPrivateKey({ key: Buffer.from(keys[0]), format: "der", type: "pkcs8" }), certificates };
}

export function badPfx(reason: string, options?: { cause: unknown }): ValueError {
  return new ValueError("BAD_PFX", `Cannot use tls.pfx: ${reason}`, options);
}

/** Takes apart a pair of an identifier and an explicitly tagged value. */
function unwrap(pair: Element): [kind: string, value: Element] {
  const [kind, tagged] = childrenOf(pair);
  return [oidOf(kind), childrenOf(tagged)[0]];
}

/** The list in a ContentInfo, plain or encrypted (RFC 5652, sections 4 and 8). */
function contentOf(info: Element, passphrase: string): Element[] {
  const [kind, value] = unwrap(info);
  if (kind === PLAIN_DATA) return childrenOf(readElement(octetsOf(value)));
  return childrenOf(decrypt(childrenOf(childrenOf(value)[1]).slice(1), passphrase));
}

function decrypt([algorithm, data]: Element[], passphrase: string): Element {
  const [cipher, key, iv] = cipherFor(algorithm, passphrase);
  const decipher = process.getBuiltinModule("node:crypto").createDecipheriv(cipher, key, iv);
  try {
    const plain = Buffer.concat([decipher.update(octetsOf(data)), decipher.final()]);
    const element = readElement(plain);
    // One wrong passphrase in 256 leaves padding that looks right.
    if (element.bytes.length === plain.length) return element;
    throw new Error("the content is not ASN.1");
  } catch (cause) {
    throw wrongPassphrase("pfx", cause);
  }
}

function cipherFor(algorithm: Element, passphrase: string): [cipher: string, key: Uint8Array, iv: Uint8Array] {
  const { getCiphers, pbkdf2Sync } = process.getBuiltinModule("node:crypto");
  const [scheme, parameters] = childrenOf(algorithm);
  const [first, second] = childrenOf(parameters);
  if (oidOf(scheme) === SHA1_AND_3DES && getCiphers().includes("des-ede3-cbc")) {
    const derive = (purpose: number) => deriveBySha1(passphrase, first.content, toNumber(second.content), purpose);
    return ["des-ede3-cbc", derive(1).subarray(0, 24), derive(2).subarray(0, 8)];
  }
  if (oidOf(scheme) === PBES2) { // RFC 8018, appendix A.4
    const [[derivation, settings], [cipherId, iv]] = [childrenOf(first), childrenOf(second)];
    const [salt, rounds, ...optional] = childrenOf(settings);
    const hmac = optional.find(({ tag }) => tag > OCTET_STRING);
    const hash = hmac === undefined ? "sha1" : HMACS[oidOf(childrenOf(hmac)[0])];
    const [cipher, length] = CIPHERS[oidOf(cipherId)] ?? [];
    if (oidOf(derivation) === PBKDF2 && hash !== undefined && getCiphers().includes(cipher)) {
      return [cipher, pbkdf2Sync(passphrase, salt.content, toNumber(rounds.content), length, hash), iv.content];
    }
  }
  throw badPfx('its cipher is one that this runtime lacks, such as RC2; convert it with "openssl pkcs12 -legacy"');
}

/** The first 40 bytes of PKCS #12's own key derivation (RFC 7292, appendix B.2). */
function deriveBySha1(passphrase: string, salt: Uint8Array, rounds: number, purpose: number): Uint8Array {
  const BLOCK = 64;
  const { createHash } = process.getBuiltinModule("node:crypto");
  const fillBlocks = (bytes: Uint8Array) => Buffer.alloc(Math.ceil(bytes.length / BLOCK) * BLOCK, bytes);
  const input = Buffer.concat([fillBlocks(salt), fillBlocks(Buffer.from(`${passphrase}\0`, "utf16le").swap16())]);
  const hashInput = () => {
    let digest: Uint8Array = Buffer.concat([Buffer.alloc(BLOCK, purpose), input]);
    for (let round = 0; round < rounds; round++) digest = createHash("sha1").update(digest).digest();
    return digest;
  };
  const first = hashInput();
  // Each block of the input, as one number, grows by the first digest and one.
  const addend = fillBlocks(first);
  for (let i = input.length - 1, carry = 0; i >= 0; i--) {
    carry = input[i] + addend[i % BLOCK] + (i % BLOCK === BLOCK - 1 ? 1 : carry >> 8);
    input[i] = carry & 255;
  }
  return Buffer.concat([first, hashInput()]);
}
