import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:https";
import { join } from "node:path";
import { test } from "node:test";
import { connect } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { httpProxy, socksProxy, splice } from "../support/proxies.ts";
import { dial, scriptedServer } from "../support/wire.ts";
import { clientFor, failure, loopback, origin, redirect, reply, scratchFolder } from "./helpers.ts";

const certs = certificates();
const { ca } = certs;
const secureOrigin = (t, tls = certs.server, answer = undefined) => origin(t, answer, { tls });

const ways = {
  "direct": () => undefined,
  "CONNECT": async (t) => (await httpProxy(t)).url,
  "SOCKS5": async (t) => `socks5h://${(await socksProxy(t)).host}`,
};

for (const [way, makeProxy] of Object.entries(ways)) {
  test(`${way}: a bad certificate is refused before a request is sent, unless insecure`, async (t) => {
    const client = clientFor(t, { proxy: await makeProxy(t), tls: { ca } });
    const codes = { otherServer: "CERT_UNTRUSTED", wrongName: "CERT_NAME_MISMATCH", expired: "CERT_UNTRUSTED" };
    for (const [name, code] of Object.entries(codes)) {
      const server = await secureOrigin(t, certs[name]);
      assert.equal(await client.getContent(server.url, { tls: { insecure: true } }), "ok");
      await assert.rejects(client.get(server.url), { name: "TlsError", code });
      assert.equal(server.requests.length, 1);
    }
  });

  test(`${way}: a request's TLS options replace the client's, and only equal ones share a connection`, async (t) => {
    const server = await secureOrigin(t);
    const client = clientFor(t, { proxy: await makeProxy(t), tls: { ca } });
    await client.get(server.url);
    await client.get(server.url, { tls: { ca } });
    assert.equal(server.wires.length, 1);
    await assert.rejects(client.get(server.url, { tls: {} }), { code: "CERT_UNTRUSTED" });
    await assert.rejects(client.get(server.url, { tls: { ca, rejectUnauthorized: false } }), { code: "BAD_OPTION" });
  });

  test(`${way}: a client certificate is presented, and not lent to other requests`, async (t) => {
    const server = await secureOrigin(t, { ...certs.server, clientCa: ca });
    const client = clientFor(t, { proxy: await makeProxy(t), tls: { ca } });
    assert.equal(await client.getContent(server.url, { tls: { ca, ...certs.client } }), "ok");
    assert.match((await failure(client.get(server.url))).name, /^(Tls|ReadAborted|WriteAborted)Error$/);
    assert.equal(server.requests.length, 1);
  });

  test(`${way}: SNI is the URL's host, or serverName, as node:https sees it`, async (t) => {
    const client = clientFor(t, { proxy: await makeProxy(t) });
    for (const [identity, serverName] of [[certs.server, undefined], [certs.wrongName, "other.test"]]) {
      const server = createServer({ ...identity }, (req, res) => res.end(String(req.socket.servername)));
      await once(server.listen(0, "127.0.0.1"), "listening");
      t.after(() => server.close());
      const url = `https://localhost:${server.address().port}/`;
      assert.equal(await client.getContent(url, { tls: { ca, serverName } }), serverName ?? "localhost");
    }
  });
}

test("PEM text may have CRLF, a byte-order mark, comments and a chain", async (t) => {
  const windows = (pem) => `\ufeff${pem.replaceAll("\n", "\r\n")}`;
  const server = await secureOrigin(t, { ...certs.chained, clientCa: ca });
  const both = windows(certs.chained.cert + certs.chained.key);
  const tls = { ca: windows(`# Other\n${certs.otherCa}\n# Ours\n${ca}`), cert: both, key: both };
  assert.equal(await clientFor(t, { tls }).getContent(server.url), "ok");
});

test("serverName and the client certificate stay with the first origin; the trust goes along", async (t) => {
  const second = await secureOrigin(t);
  const first = await secureOrigin(t, { ...certs.wrongName, clientCa: ca }, () => redirect(302, second.url));
  const transport = loopback();
  const tls = { ca, ...certs.client, serverName: "other.test" };
  assert.equal(await clientFor(t, { tls, transport }).getContent(first.url), "ok");
  assert.deepEqual(transport.dialled.map((options) => options.tls), [tls, { ca }]);
});

test("changing the caller's TLS options later changes nothing", async (t) => {
  const server = await secureOrigin(t);
  const tls = { ca: [ca] };
  const client = clientFor(t, { tls });
  tls.ca[0] = certs.otherCa;
  assert.equal(await client.getContent(server.url), "ok");
});

test("https is never sent over a socket that is not secure", async (t) => {
  const server = await origin(t);
  const transport = { connect: () => connect(server.address) };
  await assert.rejects(clientFor(t, { transport }).get("https://localhost/"), { code: "TLS_UNSUPPORTED" });
  assert.deepEqual(server.requests, []);
});

test("https works over a Unix socket", async (t) => {
  const server = await secureOrigin(t, certs.server, () => reply("secure"));
  const socketPath = join(scratchFolder(t), "socket");
  await scriptedServer(t, async (wire) => splice(wire, await dial(t, server)), { path: socketPath });
  assert.equal(await clientFor(t, { socketPath, tls: { ca } }).getContent("https://localhost/"), "secure");
});
