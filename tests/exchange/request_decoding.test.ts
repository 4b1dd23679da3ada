import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { decodeRequestBody } from "../../http/exchange/decoding.ts";
import { post } from "../../mod.ts";
import { start } from "../support/server.ts";

const decode = async (bytes, coding, limit = 1 << 20) =>
  Buffer.from(await decodeRequestBody(bytes, coding, limit)).toString();

test("a request's codings are undone in order, in any letter case", async () => {
  const bodies = {
    "X-GZIP": gzipSync("text"),
    deflate: deflateSync("text"),
    "br, identity, gzip": gzipSync(brotliCompressSync("text")),
    identity: Buffer.from("text"),
  };
  for (const [coding, body] of Object.entries(bodies)) assert.equal(await decode(body, coding), "text");
});

test("the limit holds for the result and for every stage before it", async () => {
  const tooLarge = { name: "HttpError", status: 413, code: "BODY_TOO_LARGE" };
  assert.equal(await decode(gzipSync("text"), "gzip", 4), "text");
  await assert.rejects(decode(gzipSync("text"), "gzip", 3), tooLarge);
  const padded = Buffer.concat([gzipSync("text"), Buffer.alloc(1000)]);
  await assert.rejects(decode(gzipSync(padded), "gzip, gzip", 500), tooLarge);
});

test("a coding that is not known is 415, and data that is bad or wasteful 400", async () => {
  const body = gzipSync("text");
  const faults = [
    [body, "gzip, compress", { status: 415, code: "UNKNOWN_CONTENT_ENCODING", message: /compress/ }],
    [body, "gzip,".repeat(6), { status: 415, code: "TOO_MANY_CODINGS" }],
    [body.subarray(0, -1), "gzip", { status: 400, code: "TRUNCATED_COMPRESSION" }],
    [Buffer.from("plain text"), "gzip", { status: 400, code: "BAD_COMPRESSION" }],
    [Buffer.concat(Array(300).fill(body)), "gzip", { status: 400, code: "BAD_COMPRESSION" }],
  ];
  for (const [bytes, coding, expected] of faults) {
    await assert.rejects(decode(bytes, coding), { name: "HttpError", ...expected });
  }
});

test("the answer to an unknown coding says which are known", async (t) => {
  const { server } = await start(t, async (req, res) => res.end(await req.text()));
  const response = await post(server.url, "text", { headers: { "Content-Encoding": "compress" } });
  assert.deepEqual([response.status, response.fields.get("accept-encoding")], [415, "gzip, deflate, br"]);
  await response.readDiscard();
});

test("a large body is decoded under fake timers", async (t) => {
  t.mock.timers.enable();
  t.after(() => t.mock.timers.reset());
  assert.equal((await decode(gzipSync(Buffer.alloc(4 << 20)), "gzip", Infinity)).length, 4 << 20);
});
