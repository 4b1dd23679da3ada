// Which certificate a listener sends, whom each side trusts, and what it learns of the other.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { isOlderThan } from "../../internal/host/runtime.ts";
import { handshakeTime } from "../../transport/handshake_time.ts";
import { connect, listen } from "../../transport/mod.ts";
import { certificates, issueCertificate } from "../support/certificates.ts";
import {
  accept,
  bytes,
  check,
  checkUnless,
  describe,
  echoing,
  exchange,
  isOld,
  isOldDeno,
  meet,
  runScript,
  runtime,
  sleep,
  trusting,
  ways,
} from "./helpers.ts";
import nodeTls from "node:tls";

const certs = certificates();
const { ca, issue, server: identity } = certs;
const derOf = ({ cert }) => new Uint8Array(Buffer.from(cert.split("-----")[2], "base64"));
const outcome = (own, attempt) =>
  attempt.then((socket) => exchange(own(socket), "ok")).then((answer) => answer || "refused", (error) => {
    if (error.name === "ValueError") throw error;
    return /^CERT_/.test(error.code) ? error.code : "refused";
  });

for (const [way, secure] of Object.entries(ways)) {
  describe(`by ${way}`, () => {
    check("both ends learn what ALPN chose, and keep it after the close", async (own) => {
      const listener = own(await listen({ port: 0, tls: { ...identity, alpn: ["b", "a"] } }));
      for (const [alpn, chosen] of [[["a", "b"], "b"], [["a"], "a"], [undefined, undefined]]) {
        const ends = await meet(own, listener, (address) => secure(address, { ca, alpn }));
        for (const end of ends) end.close();
        assert.deepEqual(ends.map((end) => end.alpn), [chosen, chosen]);
      }
    });

    check("a client sees the server's certificate, and how long the handshake took", async (own) => {
      const names = ["localhost", "127.0.0.1", "::1", "*.a.test", "spiffe://a.test/web", "ops@a.test"];
      const presented = issue(names, { name: "Grüße, A+B\nCN=admin" });
      const listener = own(await listen({ port: 0, tls: presented }));
      const start = performance.now();
      const [client, server] = await meet(own, listener, (address) => secure(address, { ca }));
      assert.ok(handshakeTime(client) > 0 && handshakeTime(client) <= performance.now() - start);
      client.close();
      const { validFrom, validTo, fingerprint256, ...rest } = client.peerCertificate;
      assert.deepEqual(rest, {
        subject: "CN=Grüße\\, A\\+B\\0ACN=admin",
        issuer: "CN=netkit test CA",
        altNames: names,
        raw: derOf(presented),
      });
      assert.deepEqual([validFrom, validTo].map((date) => Math.round((date - Date.now()) / 86_400_000)), [-2, 30]);
      assert.equal(
        fingerprint256,
        createHash("sha256").update(rest.raw).digest("hex").toUpperCase().match(/../g).join(":"),
      );
      assert.equal(server.peerCertificate, undefined);
    });

    checkUnless(isOldDeno, "a server sees the client's certificate", async (own) => {
      const listener = own(await listen({ port: 0, tls: { ...identity, clientCa: ca } }));
      const [, server] = await meet(own, listener, (address) => secure(address, { ca, ...certs.client }));
      server.close();
      assert.deepEqual([server.peerCertificate.raw, server.peerCertificate.altNames], [derOf(certs.client), []]);
    });

    check("a wildcard stands for one whole label, and an address is not a name", async (own) => {
      const { address } = await echoing(own, issue(["*.a.test", "B.test", "*.0.0.1"], { name: "c.test" }));
      const expected = {
        "x.a.test": "ok",
        "X.A.Test": "ok",
        "b.test": "ok",
        "a.test": "CERT_NAME_MISMATCH",
        "y.x.a.test": "CERT_NAME_MISMATCH",
        "xa.test": "CERT_NAME_MISMATCH",
        "b.test.example": "CERT_NAME_MISMATCH",
        "c.test": "CERT_NAME_MISMATCH",
        "127.0.0.1": "CERT_NAME_MISMATCH",
      };
      const seen = {};
      for (const serverName in expected) seen[serverName] = await outcome(own, secure(address, { ca, serverName }));
      assert.deepEqual(seen, expected);
    });

    check("an intermediate authority is enough as ca, for what it has signed", async (own) => {
      const reach = async (presented, options) =>
        outcome(own, secure((await echoing(own, presented)).address, { ca: certs.intermediate, ...options }));
      const impostor = issueCertificate({ name: "netkit intermediate CA", authority: true });
      const forged = issue(["127.0.0.1"], { issuer: impostor });
      assert.deepEqual([await reach(certs.chained), await reach(certs.unchained)], ["ok", "ok"]);
      assert.equal(await reach(certs.chained, { serverName: "other.test" }), "CERT_NAME_MISMATCH");
      for (const presented of [identity, forged, { ...forged, cert: forged.cert + certs.intermediate }]) {
        assert.equal(await reach(presented), "CERT_UNTRUSTED");
      }
    });
  });
}

check("a plain socket has no ALPN, certificate or handshake, and a plain listener no setTls", async (own) => {
  const listener = own(await listen({ port: 0 }));
  const [client] = await meet(own, listener, connect);
  assert.deepEqual(
    [client.alpn, client.peerCertificate, handshakeTime(client), listener.setTls],
    Array(4).fill(undefined),
  );
});

checkUnless(isOldDeno, "an intermediate authority is enough as clientCa", async (own) => {
  const { address } = await echoing(own, { ...identity, clientCa: certs.intermediate });
  const as = (client) => outcome(own, connect({ ...address, tls: { ca, ...client } }));
  assert.deepEqual([await as(certs.chained), await as(certs.unchained), await as(certs.client)], [
    "ok",
    "ok",
    "refused",
  ]);
});

describe("the default trust", () => {
  check("gives the certificate and ALPN too", async (own) => {
    const { address } = await echoing(own, { ...identity, alpn: ["a"] });
    const script = `const socket = await connect({ ...${JSON.stringify(address)}, tls: { alpn: ["a"] } });
      console.log(socket.alpn, socket.peerCertificate.subject);
      socket.close();`;
    assert.equal(await runScript(own, script, { env: trusting(own, ca) }), "a CN=server");
  });

  if (isOldDeno) return;
  check("has no say in clientCa", async (own) => {
    const script = `const certs = ${JSON.stringify(certs)};
      const listener = await listen({ port: 0, tls: { ...certs.server, clientCa: certs.otherCa } });
      for (const presented of [certs.otherClient, certs.client]) {
        const client = connect({ ...listener.address, tls: presented }).catch(() => {});
        client.then((socket) => socket?.write(Uint8Array.of(1)));
        const { value: socket } = await listener[Symbol.asyncIterator]().next();
        console.log(await socket.read().then(() => "in", (error) => error.code));
        socket.close();
        (await client)?.close();
      }
      listener.close();`;
    assert.equal(await runScript(own, script, { env: trusting(own, ca) }), "in\nHANDSHAKE_FAILED");
  });

  if (nodeTls.setDefaultCACertificates === undefined || isOlderThan({ deno: "2.8", bun: "1.5" })) return;
  // Deno's own TLS, which is for a client with none of these options, is out of its reach.
  check("follows tls.setDefaultCACertificates", async (own) => {
    const script = `import tls from "node:tls";
      const [address, certs] = ${JSON.stringify([(await echoing(own, identity)).address, certs])};
      for (const trusted of [certs.ca, certs.otherCa, certs.ca]) {
        tls.setDefaultCACertificates([trusted]);
        for (const options of [${runtime === "deno" ? '{ minVersion: "TLSv1.3" }' : "{}"}, certs.client]) {
          console.log(await connect({ ...address, tls: options }).then((it) => (it.close(), "ok"), (error) => error.code));
        }
      }`;
    assert.equal(await runScript(own, script), "ok\nok\nCERT_UNTRUSTED\nCERT_UNTRUSTED\nok\nok");
  });
});

describe("a listener with several certificates", () => {
  const [wild, exact, upper] = [issue(["*.a.test"]), issue(["api.a.test", "b.test"]), issue(["C.Test", "b.test"])];
  const tls = { ...issue(["127.0.0.1", "www.a.test"]), certificates: [wild, exact, upper] };

  checkUnless(isOld, "sends the closest for each name, and else the default", async (own) => {
    const { address } = await echoing(own, tls);
    const expected = {
      "127.0.0.1": tls,
      "www.a.test": tls,
      "x.a.test": wild,
      "X.A.TEST": wild,
      "api.a.test": exact,
      "b.test": exact,
      "c.test": upper,
      "a.test": tls,
      "y.x.a.test": tls,
      "constructor": tls,
    };
    for (const [serverName, sent] of Object.entries(expected)) {
      const client = own(await connect({ ...address, tls: { insecure: true, serverName } }));
      assert.deepEqual(client.peerCertificate.raw, derOf(sent), serverName);
    }
  });

  checkUnless(isOld, "holds each to clientCa and alpn", async (own) => {
    const { address } = await echoing(own, { ...tls, clientCa: ca, alpn: ["a"] });
    for (const serverName of ["127.0.0.1", "x.a.test", "c.test"]) {
      const as = (client) => connect({ ...address, tls: { ca, serverName, alpn: ["a"], ...client } });
      const outcomes = await Promise.all([certs.client, certs.otherClient, {}].map((it) => outcome(own, as(it))));
      assert.deepEqual([...outcomes, own(await as(certs.client)).alpn], ["ok", "refused", "refused", "a"]);
    }
  });

  checkUnless(isOld, "finds the name in a hello that comes in many records and pieces", async (own) => {
    const far = own(await connect((await echoing(own, tls)).address));
    const relay = own(await listen({ port: 0 }));
    const attempt = connect({ ...relay.address, tls: { ca, serverName: "c.test" } });
    const near = own(await accept(relay));
    const hello = (await near.read()).subarray(5);
    for (let at = 0, size = 3; at < hello.length; at += size, size *= 4) {
      const part = hello.subarray(at, at + size);
      for (const piece of [[22, 3], [1, part.length >> 8], [part.length & 255, ...part]]) {
        await Promise.all([far.write(Uint8Array.from(piece)), sleep(2)]);
      }
    }
    for (const [from, to] of [[near, far], [far, near]]) {
      (async () => {
        for (let chunk; (chunk = await from.read()) !== null;) await to.write(chunk);
      })().catch(() => {});
    }
    assert.equal(await outcome(own, attempt), "ok");
  });

  if (isOld) return;
  check("names the entry that is wrong", async () => {
    const cases = [
      [[wild, { cert: exact.cert, key: wild.key }], "KEY_MISMATCH", /certificates\[1\]\.key/],
      [[{ ...wild, clientCa: ca }], "BAD_OPTION", /"clientCa" in tls\.certificates\[0\]/],
      [[wild.key], "BAD_OPTION", /^(?!.*BEGIN).*certificates\[0\]/],
      [[null], "BAD_OPTION", /certificates\[0\]/],
      [wild, "BAD_OPTION", /list/],
    ];
    for (const [certificates, code, message] of cases) {
      await assert.rejects(listen({ port: 0, tls: { ...identity, certificates } }), { code, message });
    }
  });
});

describe("setTls", () => {
  checkUnless(isOld, "replaces every option for new connections, and leaves open ones", async (own) => {
    const listener = await echoing(own, { ...certs.wrongName, certificates: [issue(["a.test"])], alpn: ["a"] });
    const dial = (tls) => connect({ ...listener.address, tls: { ca, ...tls } });
    const open = own(await dial({ serverName: "a.test" }));
    listener.setTls({ ...identity, clientCa: ca });
    assert.equal(await outcome(own, dial({ ...certs.client, alpn: ["b"] })), "ok");
    assert.equal(await outcome(own, dial({})), "refused");
    assert.equal(await outcome(own, dial({ ...certs.client, serverName: "a.test" })), "CERT_NAME_MISMATCH");
    assert.equal(await exchange(open, "still here"), "still here");
  });

  check("throws for bad options, and changes nothing", async (own) => {
    const listener = await echoing(own, identity);
    const mismatched = { cert: identity.cert, key: certs.client.key };
    for (const bad of [undefined, {}, mismatched, { ...certs.wrongName, certificates: [mismatched] }]) {
      assert.throws(() => listener.setTls(bad), { name: "ValueError" });
    }
    assert.equal(await outcome(own, connect({ ...listener.address, tls: { ca } })), "ok");
  });
});

check("a listener says when a client sent plain HTTP", async (own) => {
  const listener = own(await listen({ port: 0, tls: identity }));
  const messages = [];
  for (const greeting of ["GET / HTTP/1.1\r\n\r\n", "PROPFIND /a HTTP/1.1\r\n\r\n", "SSH-2.0-client\r\n"]) {
    await own(await connect(listener.address)).write(bytes(greeting));
    const error = await own(await accept(listener)).read().catch((error) => error);
    assert.equal(error.code, "HANDSHAKE_FAILED");
    messages.push(error.message);
  }
  // An older runtime keeps the bytes to itself: Deno says that they were not TLS, and Bun not even that.
  const expected = !isOld ? [true, true, false] : Array(3).fill(runtime === "deno");
  assert.deepEqual(messages.map((message) => message.includes("plain HTTP")), expected);
});
