// What netkit reads for itself: certificates, against the runtime's own reader, and damaged input of every kind.

import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { rootCertificates } from "node:tls";
import { connect } from "../../transport/mod.ts";
import { describeCertificate } from "../../transport/tls/certificate.ts";
import { checkIdentity } from "../../transport/tls/identity.ts";
import { certificatePem, pemContent } from "../../transport/tls/pem.ts";
import { certificates } from "../support/certificates.ts";
import { pfxOf } from "../support/openssl.ts";
import { check, echoing, runtime } from "./helpers.ts";

const certs = certificates();

if (runtime === "node") {
  check("every root certificate reads as OpenSSL reads it", () => {
    assert.ok(rootCertificates.length > 50);
    for (const pem of rootCertificates) {
      const [ours, theirs] = [describeCertificate(pemContent(pem)), new X509Certificate(pem)];
      for (const member of ["subject", "issuer", "fingerprint256"]) assert.equal(ours[member], theirs[member]);
      for (const member of ["validFrom", "validTo"]) assert.deepEqual(ours[member], new Date(theirs[member]));
    }
  });

  check("a peer's certificate with a damaged list of names can still be read", async (own) => {
    const { cert, key } = certs.issue(["damaged.test"]);
    const der = pemContent(cert);
    der[der.indexOf("damaged.test") - 1] = 0x7f; // The name's length.
    const { address } = await echoing(own, { cert: certificatePem(der), key });
    const { subject, altNames } = own(await connect({ ...address, tls: { insecure: true } })).peerCertificate;
    assert.deepEqual([subject, altNames], ["CN=server", []]);
  });

  check("a PFX with any one byte changed opens or is a ValueError", () => {
    const pfx = pfxOf(certs.server, "open", "-iter", "1");
    const codes = new Set();
    for (let at = 0; at < pfx.length; at++) {
      try {
        checkIdentity({ pfx: pfx.with(at, pfx[at] ^ 0x81), passphrase: "open" });
      } catch (error) {
        assert.equal(error.name, "ValueError", `at ${at}: ${error.stack}`);
        codes.add(error.code);
      }
    }
    assert.ok(codes.has("BAD_PFX") && codes.has("BAD_PASSPHRASE"));
  });
}
