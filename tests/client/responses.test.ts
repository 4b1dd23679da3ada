import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { HttpError } from "../../mod.ts";
import { scriptedServer, toBytes, toText } from "../support/wire.ts";
import { clientFor, failure, head, MIB, origin, plateau, reply, utf8 } from "./helpers.ts";

const CHUNKED = { "Transfer-Encoding": "chunked" };
const gzip = (data) => toText(gzipSync(toBytes(data)));
const coded = (coding, body) => reply(body, { "Content-Encoding": coding });

/** The response that the client makes of `bytes`, after which the server closes. */
async function receive(t, bytes, options) {
  const server = await scriptedServer(t, async (wire) => (await wire.message(), wire.end(bytes)));
  return clientFor(t).request(server.url, options);
}

const textOf = async (t, bytes, options) => (await receive(t, bytes, options)).text();

test("a response shows its status line and its fields as they were sent", async (t) => {
  const response = await receive(t, "HTTP/1.0 299 All Fine\r\nx-B: 1\r\nX-a: \xe9\r\nX-b: 2\r\n\r\nbody");
  const { version, status, reason, ok, decoded } = response;
  assert.deepEqual([version, status, reason, ok, decoded], ["HTTP/1.0", 299, "All Fine", true, false]);
  assert.deepEqual([...response.headers], [["x-B", "1"], ["X-a", "\xe9"], ["X-b", "2"]]);
  assert.deepEqual([await response.text(), await response.text()], ["body", "body"]);
});

test("interim responses are skipped, and trailers come with the body's end", async (t) => {
  const interims = head(100) + head(102) + head(103, { Link: "</a>" });
  const response = await receive(t, `${interims}${head(200, CHUNKED)}2;x=y\r\nab\r\n0\r\nSum: 7\r\n\r\n`);
  assert.deepEqual([response.status, response.fields.has("link"), await response.text()], [200, false, "ab"]);
  assert.equal(response.metadata.trailers.get("sum"), "7");
});

test("HEAD, 204 and 304 have no body, whatever their fields say", async (t) => {
  const fields = { "Content-Length": 5, "Content-Encoding": "gzip" };
  const server = await origin(t, ({ url }) => head(url.slice(1), fields));
  const client = clientFor(t);
  for (const [method, status] of [["HEAD", 200], ["GET", 304], ["GET", 204]]) {
    assert.equal(await (await client.request(`${server.url}/${status}`, { method })).text(), "");
  }
  assert.equal(server.wires.length, 1);
});

test("what sloppy servers and devices send is accepted", async (t) => {
  for (
    const bytes of [
      "HTTP/1.1 200 OK\nContent-Length: 2\n\nok",
      "HTTP/1.1 200\r\n\r\nok",
      "\r\n\r\nhttp/1.1  200  OK\r\n\r\nok",
      "\xef\xbb\xbfHTTP/1.1 200 OK\r\n\r\nok",
      "ICY 200 OK\r\n\r\nok",
      "HTTP/1.1 200 OK\r\nContent-Length : 2\r\n\r\nok, and more",
      "HTTP/1.1 200 OK\r\nno colon\r\nbad name: 1\r\n: 2\r\nA: 1\r\n folded\r\nB: \x01\r\n\r\nok",
      "HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 2\r\n\r\nok",
      "HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n002 \r\nok\r\n0\r\n\r\n",
      "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\nok\n0\n\n",
    ]
  ) assert.equal(await textOf(t, bytes), "ok", JSON.stringify(bytes));
});

test("a broken or cut response is a typed error, and never an HttpError", async (t) => {
  for (
    const [bytes, name, code] of [
      ["", "ReadAbortedError", "READ_ABORTED"],
      ["HTTP/1.1 200 OK\r\nA: 1", "ReadAbortedError", "READ_ABORTED"],
      [reply("whole").slice(0, -1), "ReadAbortedError", "READ_ABORTED"],
      [`${head(200, CHUNKED)}2\r\nok\r\n`, "ReadAbortedError", "READ_ABORTED"],
      ["SSH-2.0-server\r\n", "ProtocolError", "BAD_START_LINE"],
      [reply("0\r\n\r\n", CHUNKED), "ProtocolError", "AMBIGUOUS_FRAMING"],
      [head(200, { "Content-Length": [1, 2] }), "ProtocolError", "BAD_CONTENT_LENGTH"],
      [`${head(200, CHUNKED)}x\r\n`, "ProtocolError", "BAD_CHUNK"],
      [head(101), "ProtocolError", "UNEXPECTED_UPGRADE"],
      [reply("{"), "ProtocolError", "BAD_JSON"],
    ]
  ) {
    const error = await failure(receive(t, bytes).then((response) => response.json()));
    assert.deepEqual([error.name, error.code, error instanceof HttpError], [name, code, false]);
  }
});

test("gzip, deflate and br are decoded in any letter case, and the fields stay as received", async (t) => {
  for (
    const [coding, body] of [
      ["gzip", gzip("text")],
      ["X-GZip", gzip("text")],
      ["gzip", gzip("te") + gzip("xt")],
      ["gzip", `${gzip("text")}\0\0stray`],
      ["Deflate", deflateSync("text")],
      ["deflate", deflateRawSync("text")],
      ["BR", brotliCompressSync("text")],
      ["br, identity, gzip", gzipSync(brotliCompressSync("text"))],
    ]
  ) {
    const response = await receive(t, coded(coding, body));
    assert.deepEqual([await response.text(), response.decoded], ["text", true], coding);
    assert.deepEqual([...response.fields], [["Content-Encoding", coding], ["Content-Length", `${body.length}`]]);
  }
});

test("a large body under two codings is decoded", async (t) => {
  const data = randomBytes(2 * MIB);
  const body = gzipSync(brotliCompressSync(data, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } }));
  assert.ok(data.equals(await (await receive(t, coded("br, gzip", body))).readAll()));
});

test("no compressed bytes are an empty body, and too few are an error", async (t) => {
  for (const [coding, compress] of [["gzip", gzipSync], ["deflate", deflateSync], ["br", brotliCompressSync]]) {
    assert.equal(await textOf(t, coded(coding, "")), "");
    assert.equal(await textOf(t, `${head(200, { ...CHUNKED, "Content-Encoding": coding })}0\r\n\r\n`), "");
    await assert.rejects(textOf(t, coded(coding, compress("some text").subarray(0, -2))), { name: "ProtocolError" });
  }
  await assert.rejects(textOf(t, coded("gzip", "plain text, in fact")), { code: "BAD_COMPRESSION" });
});

test("an unknown coding, a 206 and decompress: false leave the body as it came", async (t) => {
  const body = gzip("text");
  for (
    const [bytes, options] of [
      [coded("zstd", body)],
      [coded("zstd, gzip", body)],
      [reply(body, { "Content-Encoding": "gzip" }, 206)],
      [coded("gzip", body), { decompress: false }],
    ]
  ) {
    const response = await receive(t, bytes, options);
    assert.deepEqual([toText(await response.readAll()), response.decoded], [body, false]);
  }
});

test("a compressed body is decoded as it arrives", async (t) => {
  const start = gzipSync("first", { finishFlush: constants.Z_SYNC_FLUSH });
  const server = await origin(t, () => head(200, { "Content-Encoding": "gzip" }) + toText(start));
  assert.equal(toText(await (await clientFor(t).get(server.url)).read()), "first");
});

test("text and JSON follow the byte-order mark, then the charset, then UTF-8", async (t) => {
  const json = '"é€"';
  const utf16 = Buffer.from(`\ufeff${json}`, "utf16le");
  for (
    const [body, type] of [
      [utf8(json), "application/json"],
      [utf8(`\ufeff${json}`), "text/plain; charset=iso-8859-1"],
      [utf16, "application/json; charset=utf-8"],
      [Buffer.from(utf16).swap16(), "text/plain"],
      [utf16.subarray(2), "text/plain; charset=UTF-16LE"],
      ['"\xe9\x80"', 'text/plain; Charset="Windows-1252"'],
      ['"\xe9\x80"', "text/plain;charset=latin1"],
      ['"\xe9\xa4"', "text/plain; charset=iso-8859-15"],
    ]
  ) {
    const response = await receive(t, reply(body, { "Content-Type": type }));
    assert.deepEqual([await response.text(), await response.json()], [json, "é€"], type);
  }
  assert.equal(await textOf(t, reply("\x93\xfa\x96\x7b", { "Content-Type": "text/html; charset=Shift_JIS" })), "日本");
  await assert.rejects(textOf(t, reply("\xe9", { "Content-Type": "text/plain; charset=elvish" })), /elvish/);
});

test("invalid bytes become U+FFFD in text, and are an error in JSON", async (t) => {
  const response = await receive(t, reply('"Zo\xeb"'));
  assert.equal(await response.text(), '"Zo\ufffd"');
  await assert.rejects(response.json(), { name: "ProtocolError", code: "BAD_TEXT", message: /not valid utf-8/i });
  assert.equal(await (await receive(t, reply(utf8('"\ufffd"')))).json(), "\ufffd");
});

test("a body that is not being read pushes back on the server", async (t) => {
  let sent = 0;
  const server = await origin(t, async (_, wire) => {
    await wire.send(head(200));
    for (; sent < 128 * MIB; sent += MIB) await wire.send(new Uint8Array(MIB));
  });
  await (await clientFor(t).get(server.url)).read();
  assert.ok(await plateau(() => sent + 1) < 32 * MIB);
});

test("upgrade gives the socket with its early bytes, and the client lets go of it", async (t) => {
  const server = await scriptedServer(t, async (wire) => {
    await wire.head();
    await wire.send(`${head(101, { Upgrade: "echo" })}early`);
    await wire.send(await wire.take(4));
  });
  const client = clientFor(t);
  const controller = new AbortController();
  const socket = (await client.get(server.url, { headers: { Upgrade: "echo" }, signal: controller.signal })).upgrade();
  t.after(() => socket.close());
  controller.abort();
  client.close();
  assert.equal(toText(await socket.read()), "early");
  await socket.write(toBytes("ping"));
  assert.equal(toText(await socket.read()), "ping");
});
