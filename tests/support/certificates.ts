// Certificates for tests, made when first asked for, so that no private key is committed (RFC 5280, section 4.1).

import { Buffer } from "node:buffer";
import { generateKeyPairSync, randomBytes, sign } from "node:crypto";

const DAY = 86_400_000;
const LOCAL_NAMES = ["localhost", "127.0.0.1", "::1"];

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const size = body.length;
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 255];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, "hex"));
const yes = () => der(0x01, [0xff]);
const time = (ms) => der(0x17, new Date(ms).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, ""));
const commonName = (name) => sequence(der(0x31, sequence(oid("550403"), der(0x0c, name))));
const extension = (id, critical, value) => sequence(oid(id), ...(critical ? [yes()] : []), der(0x04, value));

function alternativeName(name) {
  if (/@|:\/\//.test(name)) return der(name.includes("@") ? 0x81 : 0x86, name);
  if (name === "::1") return der(0x87, [...Array(15).fill(0), 1]);
  return /^[\d.]+$/.test(name) ? der(0x87, name.split(".").map(Number)) : der(0x82, name);
}

/** Makes `{ cert, key }` as PEM text, signed by `issuer` (an earlier result) or else by itself. */
export function issueCertificate({ name, names = [], issuer, authority = false, expired = false, rsaBits }) {
  const { publicKey, privateKey } = rsaBits === undefined
    ? generateKeyPairSync("ec", { namedCurve: "P-256" })
    : generateKeyPairSync("rsa", { modulusLength: rsaBits });
  const key = privateKey.export({ type: "pkcs8", format: "pem" });
  const ecdsaWithSha256 = sequence(oid("2a8648ce3d040302"));
  const extensions = [
    extension("551d13", true, authority ? sequence(yes()) : sequence()), // Basic constraints
    extension("551d0f", true, der(0x03, authority ? [1, 0x06] : rsaBits ? [5, 0xa0] : [7, 0x80])), // Key usage
    ...(names.length > 0 ? [extension("551d11", false, sequence(...names.map(alternativeName)))] : []),
  ];
  const body = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, [1], randomBytes(8)),
    ecdsaWithSha256,
    commonName(issuer?.name ?? name),
    sequence(time(Date.now() - 2 * DAY), time(Date.now() + (expired ? -DAY : 30 * DAY))),
    commonName(name),
    publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(...extensions)),
  );
  const signed = sequence(body, ecdsaWithSha256, der(0x03, [0], sign("sha256", body, issuer?.key ?? key)));
  const lines = signed.toString("base64").match(/.{1,64}/g).join("\n");
  const cert = `-----BEGIN CERTIFICATE-----\n${lines}\n-----END CERTIFICATE-----\n`;
  // `name` is hidden, so that the result can be spread into TLS options.
  return Object.defineProperty({ cert, key }, "name", { value: name });
}

let made;

/**
 * `ca` and `otherCa` are PEM text, and the rest are `{ cert, key }`. Unless its name says otherwise, each is signed by
 * `ca`, and a server's is for localhost, 127.0.0.1 and ::1.
 */
export function certificates() {
  if (made) return made;
  const ca = issueCertificate({ name: "netkit test CA", authority: true });
  const otherCa = issueCertificate({ name: "netkit other CA", authority: true });
  const intermediate = issueCertificate({ name: "netkit intermediate CA", authority: true, issuer: ca });
  const server = (options) => issueCertificate({ name: "server", names: LOCAL_NAMES, issuer: ca, ...options });
  const leaf = server({ issuer: intermediate });
  return made = {
    /** Makes a certificate for `names` that `ca` has signed. */
    issue: (names, options) => server({ names, ...options }),
    ca: ca.cert,
    intermediate: intermediate.cert,
    otherCa: otherCa.cert,
    server: server(),
    /** For other.test only. */
    wrongName: server({ names: ["other.test"] }),
    expired: server({ expired: true }),
    selfSigned: server({ issuer: undefined }),
    /** Signed by `otherCa`. */
    otherServer: server({ issuer: otherCa }),
    /** Signed by an intermediate authority, whose certificate follows. */
    chained: { cert: leaf.cert + intermediate.cert, key: leaf.key },
    client: issueCertificate({ name: "client", issuer: ca }),
    /** Signed by the intermediate authority, whose certificate does not follow. */
    unchained: leaf,
    /** Signed by `otherCa`. */
    otherClient: issueCertificate({ name: "other client", issuer: otherCa }),
  };
}
