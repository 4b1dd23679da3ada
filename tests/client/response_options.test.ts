// What a call accepts of a response, by codings and lenient, and what it learns of the way that it came.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { AsyncHttpClient } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { httpProxy } from "../support/proxies.ts";
import { sleep } from "../support/wire.ts";
import { clientFor, head, origin, reply, scratchFolder } from "./helpers.ts";
import zlib from "node:zlib";

const { ca, otherCa, server: originTls, otherServer: proxyTls } = certificates();
const coded = (coding, bytes) => reply(bytes, { "Content-Encoding": coding });

test("codings are what is asked for and decoded; any other passes through", async (t) => {
  const server = await origin(t, () => coded("gzip", zlib.gzipSync("hello")));
  const client = clientFor(t);
  for (
    const [codings, asked, decoded] of [
      [undefined, "gzip, deflate, br", true],
      [["br", "gzip", "br"], "br, gzip", true],
      [["br"], "br", false],
      [[], "identity", false],
    ]
  ) {
    const response = await client.get(server.url, { codings });
    assert.deepEqual([response.decoded, await response.text() === "hello"], [decoded, decoded]);
    assert.equal(server.requests.at(-1).get("accept-encoding"), asked);
  }
  await client.get(server.url, { codings: ["gzip"], decompress: false });
  assert.equal(server.requests.at(-1).get("accept-encoding"), undefined);
});

test("zstd is decoded only when it is asked for, and is refused at once by a runtime that lacks it", async (t) => {
  // One frame with one raw block.
  const server = await origin(t, () => coded("zstd", "\x28\xb5\x2f\xfd\x20\x03\x19\0\0tea"));
  assert.equal((await clientFor(t).get(server.url)).decoded, false);
  const content = clientFor(t).getContent(server.url, { codings: ["zstd"] }).catch(({ code }) => code);
  assert.equal(await content, "zstdDecompress" in zlib ? "tea" : "UNSUPPORTED_OPTION");
});

test("lenient reads gzip with no trailer, but not gzip whose data is cut", async (t) => {
  const server = await origin(t, ({ url }) => coded("gzip", zlib.gzipSync("hello").subarray(0, -url.slice(1))));
  await assert.rejects(clientFor(t).getContent(`${server.url}/8`), { code: "TRUNCATED_COMPRESSION" });
  const client = clientFor(t, { lenient: true });
  assert.equal(await client.getContent(`${server.url}/8`), "hello");
  await assert.rejects(client.getContent(`${server.url}/11`), { code: "TRUNCATED_COMPRESSION" });
});

test("lenient reads the chunks of a response that also has a length, and gives up its connection", async (t) => {
  const fields = { "Content-Length": 1, "Transfer-Encoding": "chunked" };
  const server = await origin(t, () => `${head(200, fields)}5\r\nhello\r\n0\r\n\r\n`);
  const client = clientFor(t, { lenient: true });
  for (const _ of [1, 2]) assert.equal(await client.getContent(server.url), "hello");
  assert.equal(server.wires.length, 2);
  await assert.rejects(client.getContent(server.url, { lenient: false }), { code: "AMBIGUOUS_FRAMING" });
});

test("codings or lenient that cannot be used are refused", () => {
  for (const options of [{ codings: "gzip" }, { codings: ["lzma"] }, { lenient: "true" }]) {
    assert.throws(() => new AsyncHttpClient(options), { code: "BAD_OPTION" });
  }
});

test("remoteAddress is the other end of the connection, and outlives it", async (t) => {
  const [server, proxy] = [await origin(t, () => reply("ok", { Connection: "close" })), await httpProxy(t)];
  const socketPath = join(scratchFolder(t), "socket");
  await origin(t, undefined, { path: socketPath });
  const client = clientFor(t);
  const options = [{}, { proxy: proxy.url }, { socketPath }];
  const responses = await Promise.all(options.map((each) => client.get(server.url, each)));
  client.close();
  assert.deepEqual(responses.map(({ remoteAddress }) => remoteAddress), [server.address, proxy.address, {
    path: socketPath,
  }]);
});

test("peerCertificate is the origin's, never the proxy's", async (t) => {
  const [plain, secure] = [await origin(t), await origin(t, undefined, { tls: originTls })];
  const { url } = await httpProxy(t, { tls: proxyTls });
  const client = clientFor(t, { proxy: { url, tls: { ca: otherCa } }, tls: { ca } });
  assert.equal((await client.get(secure.url)).peerCertificate.issuer, "CN=netkit test CA");
  assert.equal((await client.get(plain.url)).peerCertificate, undefined);
});

test("timings tell a new connection from a reused one, and the queue from the server", async (t) => {
  const server = await origin(t, () => sleep(100).then(() => reply()), { tls: originTls });
  const lookup = () => sleep(50).then(() => ["127.0.0.1"]);
  const client = clientFor(t, { tls: { ca }, maxConnections: 1, lookup });
  const start = performance.now();
  const [first, second] = (await Promise.all([client.get(server.url), client.get(server.url)])).map((it) => it.timings);
  const elapsed = performance.now() - start;
  assert.deepEqual([first.reused, second.reused, second.connect, second.tls], [false, true, 0, 0]);
  assert.ok(first.connect >= 45 && first.tls > 0 && first.firstByte >= 95, JSON.stringify(first));
  assert.ok(second.queued >= 140 && second.firstByte >= 95, JSON.stringify(second));
  assert.ok(second.queued + second.firstByte <= elapsed + 1);
  assert.equal((await client.get((await origin(t)).url)).timings.tls, 0);
});
