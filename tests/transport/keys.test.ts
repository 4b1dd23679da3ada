// Encrypted keys and PFX files, as openssl writes them.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { inspect } from "node:util";
import { connect, listen } from "../../transport/mod.ts";
import { childrenOf, readElement } from "../../transport/tls/der.ts";
import { certificates } from "../support/certificates.ts";
import { encryptedKey, pfxOf } from "../support/openssl.ts";
import { check, checkUnless, describe, echoing, exchange, isOld, isOldDeno, meet } from "./helpers.ts";

const certs = certificates();
const { ca, server: identity } = certs;
const passphrase = "open sésame";
const TRIPLE_DES = ["-keypbe", "PBE-SHA1-3DES", "-certpbe", "PBE-SHA1-3DES"];

async function serves(own, tls, trusted = ca) {
  const client = own(await connect({ ...(await echoing(own, tls)).address, tls: { ca: trusted } }));
  assert.equal(await exchange(client, "hello"), "hello");
}

/** The same values with their lengths left open and their octet strings in parts, as some exporters write them. */
function asBer(element) {
  const open = (tag, parts) => Buffer.concat([Uint8Array.of(tag, 0x80), ...parts, Uint8Array.of(0, 0)]);
  if (element.tag & 0x20) return open(element.tag, childrenOf(element).map(asBer));
  if (element.tag !== 0x04 || element.content.length < 100) return element.bytes;
  const part = (_, i) => element.content.subarray(i * 100, i * 100 + 100);
  const parts = Array.from({ length: Math.ceil(element.content.length / 100) }, part);
  return open(0x24, parts.flatMap((bytes) => [Uint8Array.of(0x04, bytes.length), bytes]));
}

describe("a listener takes", () => {
  check(
    "an encrypted key",
    (own) => serves(own, { ...identity, key: encryptedKey(identity.key, passphrase), passphrase }),
  );

  checkUnless(isOld, "an encrypted key in OpenSSL's older form, with CRLF", (own) => {
    const rsa = certs.issue(["127.0.0.1"], { rsaBits: 2048 });
    const key = encryptedKey(rsa.key, passphrase, "-traditional").replaceAll("\n", "\r\n");
    return serves(own, { cert: rsa.cert, key, passphrase });
  });

  check("a passphrase that its key does not need", (own) => serves(own, { ...identity, passphrase }));

  const forms = {
    "AES-256": [],
    "AES-128": ["-keypbe", "AES-128-CBC", "-certpbe", "AES-128-CBC"],
    "no encryption": ["-keypbe", "NONE", "-certpbe", "NONE", "-nomac"],
    ...!isOldDeno && { "triple DES, as Windows exports it": TRIPLE_DES },
  };
  for (const [form, flags] of Object.entries(forms)) {
    check(`a PFX with ${form}`, (own) => serves(own, { pfx: pfxOf(identity, passphrase, ...flags), passphrase }));
  }

  check("a PFX with no passphrase", (own) => serves(own, { pfx: pfxOf(identity, "") }));

  check("a PFX in BER", (own) => serves(own, { pfx: asBer(readElement(pfxOf(identity, passphrase))), passphrase }));

  checkUnless(isOldDeno, "a PFX whose chain is out of order", (own) => {
    const cert = certs.otherCa + ca + certs.intermediate + certs.unchained.cert;
    return serves(own, { pfx: pfxOf({ cert, key: certs.unchained.key }, passphrase), passphrase });
  });
});

describe("a client", () => {
  checkUnless(isOldDeno, "presents an encrypted key or a PFX", async (own) => {
    const listener = own(await listen({ port: 0, tls: { ...identity, clientCa: ca } }));
    const { cert, key } = certs.client;
    for (const form of [{ cert, key: encryptedKey(key, passphrase) }, { pfx: pfxOf(certs.client, passphrase) }]) {
      const [, server] = await meet(
        own,
        listener,
        (address) => connect({ ...address, tls: { ca, ...form, passphrase } }),
      );
      assert.equal(server.peerCertificate.subject, "CN=client");
    }
  });

  check("does not trust the authorities in its PFX", async (own) => {
    const pfx = pfxOf({ cert: certs.client.cert + ca, key: certs.client.key }, "");
    await assert.rejects(connect({ ...(await echoing(own, identity)).address, tls: { pfx } }), {
      code: "CERT_UNTRUSTED",
    });
  });

  check("does not remember an opened key for a wrong passphrase, or for changed bytes", async (own) => {
    const { address } = await echoing(own, identity);
    const tls = { ca, pfx: pfxOf(certs.client, passphrase), passphrase };
    own(await connect({ ...address, tls }));
    await assert.rejects(connect({ ...address, tls: { ...tls, passphrase: "guess" } }), { code: "BAD_PASSPHRASE" });
    tls.pfx.fill(0);
    await assert.rejects(connect({ ...address, tls }), { code: "BAD_PFX" });
  });
});

check("a key that cannot be opened is a ValueError that shows no secret", async (own) => {
  const { address } = await echoing(own, identity);
  const locked = { cert: identity.cert, key: encryptedKey(identity.key, passphrase) };
  const pfx = pfxOf(identity, passphrase);
  const cases = [
    [{ ...locked, passphrase: "hunter2" }, "BAD_PASSPHRASE", /tls\.key.*passphrase/],
    [{ ...locked, passphrase: "" }, "BAD_PASSPHRASE", /tls\.key.*passphrase/],
    [locked, "BAD_PEM", /encrypted.*passphrase/],
    [{ ...locked, passphrase: 86753090 }, "BAD_OPTION", /passphrase.*string/],
    [{ pfx, passphrase: "hunter2" }, "BAD_PASSPHRASE", /tls\.pfx.*passphrase/],
    [{ pfx }, "BAD_PASSPHRASE", /missing/],
    [{ pfx, ...identity, passphrase }, "BAD_OPTION", /one or the other/],
    [{ pfx: "hunter2.pfx" }, "BAD_PFX", /bytes/],
    [{ pfx: Buffer.from(identity.key) }, "BAD_PFX", /not a PKCS #12/],
    [{ pfx: pfxOf(identity, passphrase, "-nokeys"), passphrase }, "BAD_PFX", /key and its certificate/],
    [{ pfx: pfxOf(identity, passphrase, "-legacy"), passphrase }, "BAD_PFX", /RC2.*openssl/],
    ...[0, 1, 40, pfx.length - 1].map((size) => [{ pfx: pfx.slice(0, size), passphrase }, "BAD_PFX", /damaged/]),
  ];
  for (const [tls, code, message] of cases) {
    for (const attempt of [() => connect({ ...address, tls }), () => listen({ port: 0, tls })]) {
      const error = await attempt().then(own, (error) => error);
      assert.deepEqual([error.name, error.code], ["ValueError", code]);
      assert.match(error.message, message);
      assert.doesNotMatch(error.message + inspect(error.cause?.message), /hunter2|sésame|8675309/);
    }
  }
});
