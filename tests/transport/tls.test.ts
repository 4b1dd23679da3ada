import assert from "node:assert/strict";
import { once } from "node:events";
import { isOlderThan } from "../../internal/host/runtime.ts";
import { connect, listen } from "../../transport/mod.ts";
import { certificates } from "../support/certificates.ts";
import {
  accept,
  bytes,
  check,
  checkUnless,
  describe,
  echoAll,
  echoing,
  exchange,
  isOldBun,
  isOldDeno,
  readAll,
  runScript,
  runtime,
  sleep,
  text,
  trusting,
  ways,
} from "./helpers.ts";
import nodeTls from "node:tls";

const certs = certificates();
const { ca, otherCa, server: identity } = certs;
const tlsError = (code) => ({ name: "TlsError", code });
const closed = { name: "OsError", code: "ECANCELED" };

const echoServer = async (own, tls, hostname) => (await echoing(own, tls, hostname)).address;

for (const [name, secure] of Object.entries(ways)) {
  describe(`TLS by ${name}`, () => {
    const accepted = {
      "a certificate for the address": [identity, { ca }],
      "a chain": [certs.chained, { ca }],
      "an authority in a list": [identity, { ca: [otherCa, ca] }],
      "an authority in a bundle": [identity, { ca: `# Other\n${otherCa}# Ours\n${ca}` }],
      "the name in serverName": [certs.wrongName, { ca, serverName: "other.test" }],
      "a name with a final dot": [certs.wrongName, { ca, serverName: "other.test." }],
      "a self-signed certificate given as ca": [certs.selfSigned, { ca: certs.selfSigned.cert }],
      "an unknown authority if insecure": [certs.selfSigned, { insecure: true }],
      "a wrong name if insecure": [certs.wrongName, { ca, insecure: true }],
      "an expired certificate if insecure": [certs.expired, { insecure: true }],
      "PEM with CRLF, a mark and indentation": [
        { cert: certs.chained.cert.replaceAll("\n", "\r\n"), key: certs.chained.key.replaceAll("\n", "\r\n") },
        { ca: `\ufeff${ca.replaceAll("\n", "\r\n  ")}` },
      ],
    };
    for (const [what, [server, tls]] of Object.entries(accepted)) {
      const hasChain = server.cert.split("BEGIN").length > 2;
      checkUnless(isOldDeno && (tls.insecure || hasChain), `accepts ${what}`, async (own) => {
        assert.equal(await exchange(own(await secure(await echoServer(own, server), tls)), "hello"), "hello");
      });
    }

    const refused = {
      "an authority outside the default trust": [identity, {}, "CERT_UNTRUSTED"],
      "another authority": [identity, { ca: otherCa }, "CERT_UNTRUSTED"],
      "a self-signed certificate": [certs.selfSigned, { ca }, "CERT_UNTRUSTED"],
      "a wrong name": [certs.wrongName, { ca }, "CERT_NAME_MISMATCH"],
      "a wrong serverName": [identity, { ca, serverName: "other.test" }, "CERT_NAME_MISMATCH"],
      "a wrong address as serverName": [identity, { ca, serverName: "127.0.0.2" }, "CERT_NAME_MISMATCH"],
      "an expired certificate": [certs.expired, { ca }, "CERT_UNTRUSTED"],
      "a server without TLS": [undefined, { ca }, "HANDSHAKE_FAILED"],
      "a server without TLS, even if insecure": [undefined, { insecure: true }, "HANDSHAKE_FAILED"],
      "a server with no ALPN protocol in common": [
        { ...identity, alpn: ["a"] },
        { ca, alpn: ["b"] },
        "HANDSHAKE_FAILED",
      ],
    };
    for (const [what, [server, tls, code]] of Object.entries(refused)) {
      const expected = isOldDeno && tls.insecure ? { code: "UNSUPPORTED_RUNTIME" } : tlsError(code);
      check(`refuses ${what}`, async (own) => {
        await assert.rejects(secure(await echoServer(own, server), tls).then(own), expected);
      });
    }

    check("verifies an IPv6 address", async (own) => {
      assert.equal(await exchange(own(await secure(await echoServer(own, identity, "::1"), { ca })), "hi"), "hi");
    });

    check("fails when the server leaves during the handshake", async (own) => {
      const listener = own(await listen({ port: 0 }));
      for (const tls of [{}, { ca }]) {
        for (const leave of ["close", "reset", "closeWrite"]) {
          accept(listener).then((socket) => own(socket).read().then(() => socket[leave]()));
          await assert.rejects(secure(listener.address, tls), tlsError("HANDSHAKE_FAILED"));
        }
      }
    });

    // The server in the node:tls of an older Deno does not work, or does not tell the name.
    if (isOldDeno) return;
    check("sends SNI and ALPN to a server that netkit did not write", async (own) => {
      const server = own(nodeTls.createServer({ ...identity, ALPNProtocols: ["b"] }, (socket) => {
        socket.on("error", () => {}).end(`${socket.servername} ${socket.alpnProtocol}`);
      }));
      await once(server.listen(0, "127.0.0.1"), "listening");
      const address = { hostname: "localhost", port: server.address().port };
      assert.equal(text(await readAll(own(await secure(address, { ca, alpn: ["a", "b"] })))), "localhost b");
    });
  });
}

describe("a TLS client", () => {
  check("ends a stalled handshake on abort or close, and frees the connection", async (own) => {
    const listener = own(await listen({ port: 0 }));
    for (const tls of [{}, { ca }]) {
      // Deno's own TLS holds the connection until the server answers or leaves.
      const freed = (peer) =>
        isOldDeno || (runtime === "deno" && !tls.ca) ? peer.close() : readAll(peer).catch(() => {});
      const controller = new AbortController();
      const attempt = connect({ ...listener.address, tls, signal: controller.signal });
      const first = own(await accept(listener));
      await first.read();
      controller.abort(new Error("stop"));
      await assert.rejects(attempt, (error) => error === controller.signal.reason);
      await freed(first);

      const plain = await connect(listener.address);
      const upgrade = plain.startTls(tls);
      const second = own(await accept(listener));
      await second.read();
      plain.close();
      await assert.rejects(upgrade, closed);
      await freed(second);
    }
  });

  check("does not start while a read is pending, or over bytes that came early", async (own) => {
    const listener = own(await listen({ port: 0 }));
    const plain = own(await connect(listener.address));
    const server = own(await accept(listener));
    const read = plain.read();
    await assert.rejects(plain.startTls({ ca }), { name: "ValueError", code: "READ_PENDING" });
    await server.write(bytes("ready"));
    assert.equal(text(await read), "ready");
    await server.write(bytes("slipped in ahead of TLS"));
    await sleep(20);
    await assert.rejects(plain.startTls({ ca }), tlsError("HANDSHAKE_FAILED"));
  });

  check("cannot go around TLS through the socket that it upgraded", async (own) => {
    const plain = own(await connect(await echoServer(own, identity)));
    const secure = own(await plain.startTls({ ca }));
    await assert.rejects(plain.write(bytes("in the clear")), { name: "ValueError", code: "SOCKET_UPGRADED" });
    await assert.rejects(plain.read(), { name: "ValueError", code: "SOCKET_UPGRADED" });
    assert.equal(await exchange(secure, "hello"), "hello");
    const read = secure.read();
    plain.close();
    await assert.rejects(read, closed);
  });

  check("takes a missing close_notify for the end, and a damaged record for a TlsError", async (own) => {
    const [outcomes, target] = [[], await echoServer(own, identity)];
    for (
      const finish of [(socket) => socket.closeWrite(), (socket) => socket.write(bytes("\x17\x03\x03\0 ".padEnd(37)))]
    ) {
      const relay = own(await listen({ port: 0 }));
      const attempt = connect({ ...relay.address, tls: { ca } });
      const [near, far] = [own(await accept(relay)), own(await connect(target))];
      for (const [from, to] of [[near, far], [far, near]]) {
        (async () => {
          for (let chunk; (chunk = await from.read()) !== null;) await to.write(chunk);
        })().catch(() => {});
      }
      const client = own(await attempt);
      assert.equal(await exchange(client, "hello"), "hello");
      await finish(near);
      outcomes.push(await client.read().catch((error) => `${error.name} ${error.code}`));
    }
    assert.deepEqual(outcomes, [null, isOlderThan({ bun: "1.4.5" }) ? null : "TlsError TLS_FAILED"]);
  });

  check("has a default trust that ca replaces, and ignores NODE_TLS_REJECT_UNAUTHORIZED", async (own) => {
    const script = `const certs = ${JSON.stringify(certs)};
      const cases = [
        ["server", {}], ["server", certs.client], ["server", { ca: certs.otherCa }], ["otherServer", { ca: certs.otherCa }],
        ["otherServer", {}], ["wrongName", {}], ["expired", {}], ["selfSigned", { insecure: true }],
      ];
      for (const [name, tls] of cases) {
        const listener = await listen({ port: 0, tls: certs[name] });
        const client = await connect({ ...listener.address, tls }).catch((error) => console.log(error.code));
        if (client) console.log("ok");
        client?.close();
        listener.close();
      }`;
    const output = await runScript(own, script, {
      env: { ...trusting(own, ca), NODE_TLS_REJECT_UNAUTHORIZED: "0" },
    });
    const [replaced, insecure] = isOldDeno ? Array(2).fill("UNSUPPORTED_RUNTIME") : ["CERT_UNTRUSTED", "ok"];
    const expected = `ok ok ${replaced} ok CERT_UNTRUSTED CERT_NAME_MISMATCH CERT_UNTRUSTED ${insecure}`;
    assert.equal(output.replaceAll("\n", " "), expected);
  });

  check("streams and half-closes under the default trust", async (own) => {
    const listener = own(await listen({ port: 0, tls: identity }));
    const script = `const socket = await connect({ ...${JSON.stringify(listener.address)}, tls: {} });
      socket.write(new Uint8Array(3_000_000).fill(1));
      if (${!isOldBun}) socket.closeWrite();
      let sum = 0;
      for (let chunk; chunk = await socket.read();) for (const byte of chunk) sum += byte;
      socket.close();
      console.log(String(sum));`;
    const output = runScript(own, script, { env: trusting(own, ca) });
    const socket = own(await accept(listener));
    // An older Bun has no half-close under TLS.
    const upload = await readAll(socket, isOldBun ? 3_000_000 : Infinity);
    await sleep(20);
    await Promise.all([socket.write(upload), socket.closeWrite()]);
    assert.equal(await output, "3000000");
  });

  check("lets the process exit after unref, and not after ref", async (own) => {
    const [plain, secure] = [await echoServer(own), await echoServer(own, identity)];
    const script = `const [plain, secure, ca] = ${JSON.stringify([plain, secure, ca])};
      const upgraded = await (await connect(secure)).startTls({ ca });
      for (const socket of [await connect(plain), await connect({ ...secure, tls: { ca } }), upgraded]) {
        socket.unref();
        socket.ref();
        socket.write(Uint8Array.of(7));
        console.log(String((await socket.read())[0]));
        socket.read();
        socket.unref();
      }`;
    assert.equal(await runScript(own, script), "7\n7\n7");
  });
});

for (const [name, tls] of Object.entries({ "TLS": identity, "mutual TLS": { ...identity, clientCa: ca } })) {
  if (isOldDeno && tls.clientCa) {
    checkUnless(true, name, () => listen({ port: 0, tls }));
    continue;
  }
  const presented = tls.clientCa && certs.client;
  describe(`a listener with ${name}`, () => {
    check("yields a stalled client at once, serves others meanwhile, and drops it on close", async (own) => {
      const listener = own(await listen({ port: 0, tls }));
      const stalled = own(await connect(listener.address));
      const socket = own(await accept(listener));
      assert.deepEqual([socket.secure, socket.remoteAddress], [true, stalled.localAddress]);
      const waiting = [socket.read(), socket.write(bytes("secret"))].map((call) => assert.rejects(call, closed));
      echoAll(listener);
      const client = own(await connect({ ...listener.address, tls: { ca, ...presented } }));
      assert.equal(await exchange(client, "hello"), "hello");
      socket.close();
      await Promise.all(waiting);
      if (isOldDeno) await stalled.closeWrite(); // Its own TLS holds the connection for as long as the client stalls.
      assert.ok(!(await readAll(stalled)).includes("secret"));
    });

    check("sends what was written during the handshake, in order", async (own) => {
      const listener = own(await listen({ port: 0, tls }));
      const plain = own(await connect(listener.address));
      const socket = own(await accept(listener));
      socket.write(bytes("one ")).then(() => (socket.write(bytes("three")), socket.closeWrite()));
      socket.write(bytes("two "));
      assert.equal(text(await readAll(own(await plain.startTls({ ca, ...presented })))), "one two three");
    });

    check("fails the socket of a client that speaks no TLS or leaves", async (own) => {
      const listener = own(await listen({ port: 0, tls }));
      const faults = [(c) => c.write(bytes("GET / HTTP/1.1\r\n\r\n")), (c) => c.closeWrite(), (c) => c.reset()];
      faults.push((c) => c.write(bytes("\x16\x03\x01\x00\x05\x01\x00\x00\x01?"))); // A hello with nothing in it.
      for (const fault of faults) {
        const client = own(await connect(listener.address));
        const socket = own(await accept(listener));
        fault(client);
        await assert.rejects(socket.read(), tlsError("HANDSHAKE_FAILED"));
        await assert.rejects(async () => await socket.write(bytes("x")), tlsError("HANDSHAKE_FAILED"));
      }
    });

    check("picks the ALPN protocol that it prefers", async (own) => {
      const { port } = await echoServer(own, { ...tls, alpn: ["b", "a"] });
      const client = nodeTls.connect({ host: "127.0.0.1", port, ca, ...certs.client, ALPNProtocols: ["a", "b"] });
      own({ close: () => client.destroy() });
      await once(client.on("error", () => {}), "secureConnect");
      assert.equal(client.alpnProtocol, "b");
    });

    if (tls.clientCa === undefined) return;
    check("lets nothing through from or to a client without a trusted certificate", async (own) => {
      const listener = own(await listen({ port: 0, tls }));
      for (const presented of [{}, certs.otherClient, certs.expired, certs.selfSigned]) {
        const attempt = connect({ ...listener.address, tls: { ca, ...presented } });
        const answer = attempt.then((client) => exchange(own(client), "let me in")).catch(() => "");
        const socket = own(await accept(listener));
        socket.write(bytes("secret"));
        await assert.rejects(socket.read(), tlsError("HANDSHAKE_FAILED"));
        assert.doesNotMatch(await answer, /secret/);
      }
    });
  });
}

describe("TLS options", () => {
  check("are refused with a ValueError that shows no key", async (own) => {
    const address = await echoServer(own, identity);
    const damaged = identity.cert.replace(/\n.{8}/, "\n");
    const either = [
      [{ cert: "./cert.pem", key: identity.key }, "BAD_PEM", /tls\.cert.*path/],
      [{ cert: identity.key, key: identity.cert }, "BAD_PEM", /CERTIFICATE/],
      [{ cert: identity.cert }, "BAD_PEM", /tls\.key/],
      [{ cert: bytes(identity.cert), key: identity.key }, "BAD_PEM", /string/],
      [{ cert: damaged, key: identity.key }, "BAD_PEM", /damaged/],
      [{ cert: identity.cert, key: identity.key.slice(0, 99) }, "BAD_PEM", /END/],
      [{ cert: identity.cert, key: identity.key.replaceAll("PRIVATE", "ENCRYPTED PRIVATE") }, "BAD_PEM", /encrypted/],
      [{ cert: identity.cert, key: certs.client.key }, "KEY_MISMATCH", /tls\.key/],
      [{ ...identity, alpn: "h2" }, "BAD_OPTION", /alpn/],
      [{ ...identity, requestCert: true }, "BAD_OPTION", /requestCert/],
      [true, "BAD_OPTION", /object/],
    ];
    const refused = (attempt, code, message) =>
      assert.rejects(attempt.then(own), (error) => {
        assert.deepEqual([error.name, error.code], ["ValueError", code]);
        assert.match(error.message, message);
        return !error.message.includes(identity.key.split("\n")[1]);
      });
    for (const [tls, code, message] of either) {
      await refused(connect({ ...address, tls }), code, message);
      await refused(listen({ port: 0, tls }), code, message);
    }
    for (const empty of ["", []]) {
      await refused(connect({ ...address, tls: { ca: empty } }), "BAD_PEM", /tls\.ca/);
      await refused(listen({ port: 0, tls: { ...identity, clientCa: empty } }), "BAD_PEM", /tls\.clientCa/);
    }
    await refused(connect({ ...address, tls: { insecure: "false" } }), "BAD_OPTION", /insecure/);
  });

  check("are read afresh when the same object has changed", async (own) => {
    const options = { ...await echoServer(own, identity), tls: { ca: [ca] } };
    own(await connect(options));
    options.tls.ca[0] = otherCa;
    await assert.rejects(connect(options), tlsError("CERT_UNTRUSTED"));
  });
});
