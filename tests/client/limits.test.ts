import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { until } from "../support/wire.ts";
import { clientFor, head, loopback, MIB, origin, reply } from "./helpers.ts";

const CHUNKED = head(200, { "Transfer-Encoding": "chunked" });
const repeated = (bytes, count) => Buffer.concat(Array(count).fill(bytes));

/** A server that sends `start`, then `unit` over and over until its peer leaves or 64 MiB have gone. */
function flood(t, start, unit) {
  const block = typeof unit === "string" ? unit.repeat(Math.ceil(16384 / unit.length)) : unit;
  return origin(t, async (_, wire) => {
    await wire.send(start);
    for (let sent = 0; sent < 64 * MIB; sent += block.length) await wire.send(block);
    wire.close();
  });
}

for (
  const [what, start, unit, code] of [
    ["blank lines", "", "\r\n", "START_LINE_TOO_LONG"],
    ["status line", "HTTP/1.1 200 ", "a", "START_LINE_TOO_LONG"],
    ["field", "HTTP/1.1 200 OK\r\nA: ", "a", "HEADER_TOO_LARGE"],
    ["header fields", "HTTP/1.1 200 OK\r\n", "A: 1\r\n", "TOO_MANY_FIELDS"],
    ["interim responses", "", head(102), "TOO_MANY_INTERIM_RESPONSES"],
    ["trailer", `${CHUNKED}0\r\nA: `, "a", "HEADER_TOO_LARGE"],
    ["trailers", `${CHUNKED}0\r\n`, "A: 1\r\n", "TOO_MANY_FIELDS"],
    ["chunk extension", `${CHUNKED}1;`, "a", "CHUNK_HEADER_TOO_LONG"],
    ["chunk extensions", CHUNKED, `1;${"a".repeat(1000)}\r\nb\r\n`, "CHUNK_EXTENSIONS_TOO_LARGE"],
    ["body", head(200), "a", "BODY_TOO_LARGE"],
  ]
) {
  test(`endless input is refused and its connection closed: ${what}`, async (t) => {
    const server = await flood(t, start, unit);
    const transport = loopback();
    const client = clientFor(t, { transport, limits: { body: MIB } });
    await assert.rejects(client.getContent(server.url), { name: "ProtocolError", code });
    assert.equal(transport.open.size, 0);
  });
}

test("a proxy's answer to CONNECT is bounded too", async (t) => {
  for (const [unit, code] of [[head(100), "TOO_MANY_INTERIM_RESPONSES"], ["HTTP/1.1 200 OK", "START_LINE_TOO_LONG"]]) {
    const proxy = await flood(t, "", unit);
    await assert.rejects(clientFor(t, { proxy: proxy.url }).get("https://localhost:1/"), { code });
  }
});

test("a declared length past the default of 256 MiB is refused unread", async (t) => {
  const server = await origin(t, () => head(200, { "Content-Length": 256 * MIB + 1 }));
  await assert.rejects(clientFor(t).getContent(server.url), { code: "BODY_TOO_LARGE", message: /268435456/ });
});

test("limits.body stops a 10 GiB gzip bomb", async (t) => {
  const bomb = repeated(gzipSync(new Uint8Array(16 * MIB)), 640);
  const server = await origin(t, async (_, wire) => {
    await wire.send(head(200, { "Content-Encoding": "gzip", "Content-Length": bomb.length }), bomb);
  });
  const transport = loopback();
  const call = clientFor(t, { transport, limits: { body: 32 * MIB } }).getContent(server.url);
  await assert.rejects(call, { name: "ProtocolError", code: "BODY_TOO_LARGE" });
  await until(() => transport.open.size === 0);
});

test("stacked codings cannot hide a bomb that gives no output", async (t) => {
  const padding = repeated(gzipSync(new Uint8Array(16 * MIB)), 64);
  const body = gzipSync(Buffer.concat([gzipSync(gzipSync("text")), padding]));
  const server = await origin(t, ({ url }) => reply(body, { "Content-Encoding": Array(+url.slice(1)).fill("gzip") }));
  await assert.rejects(clientFor(t).getContent(`${server.url}/3`), { code: "BAD_COMPRESSION" });
  await assert.rejects(clientFor(t).getContent(`${server.url}/6`), { code: "TOO_MANY_CODINGS" });
});

test("limits apply per request on a shared connection, and never to a streamed body", async (t) => {
  const server = await origin(t, () => reply("12345", { A: "a".repeat(100) }));
  const client = clientFor(t, { limits: { body: 4 } });
  await assert.rejects(client.getContent(server.url), { code: "BODY_TOO_LARGE" });
  assert.equal(await client.getContent(server.url, { limits: { body: 5 } }), "12345");
  let size = 0;
  for await (const piece of await client.get(server.url)) size += piece.length;
  assert.equal(size, 5);
  await assert.rejects(client.get(server.url, { limits: { header: 50 } }), { code: "HEADER_TOO_LARGE" });
  assert.equal(server.wires.length, 1);
});
