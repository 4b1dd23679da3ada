import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { constants, gzipSync } from "node:zlib";
import { decompress } from "../../internal/host/decompress.ts";
import { clientFor, head, MIB, origin, reply } from "./helpers.ts";

const members = (count, text) => Buffer.concat(Array(count).fill(gzipSync(text)));
const WASTEFUL = { name: "ProtocolError", code: "BAD_COMPRESSION", message: /next to nothing/ };

async function received(t, body, options, coding = "gzip") {
  const { url } = await origin(t, () => reply(body, { "Content-Encoding": coding }));
  return clientFor(t, options).getContent(url);
}

test("lenient takes gzip whose trailer is missing or cut, and nothing else does", async (t) => {
  const whole = members(2, "text");
  for (const missing of [1, 4, 5, 8]) {
    assert.equal(await received(t, whole.subarray(0, -missing), { lenient: true }), "texttext");
    await assert.rejects(received(t, whole.subarray(0, -missing)), { code: "TRUNCATED_COMPRESSION" });
  }
});

test("lenient still refuses cut data, a wrong checksum and a cut response", async (t) => {
  const [whole, lenient] = [gzipSync("text"), { lenient: true }];
  for (const cut of [whole.subarray(0, -9), gzipSync("text", { finishFlush: constants.Z_SYNC_FLUSH })]) {
    await assert.rejects(received(t, cut, lenient), { code: "TRUNCATED_COMPRESSION" });
  }
  const wrong = Buffer.concat([whole.subarray(0, -8), Buffer.alloc(4)]);
  await assert.rejects(received(t, wrong, lenient), { code: "BAD_COMPRESSION" });
  const { url } = await origin(
    t,
    (_, wire) => void wire.end(reply(whole, { "Content-Encoding": "gzip" }).slice(0, -8)),
  );
  await assert.rejects(clientFor(t, lenient).getContent(url), { name: "ReadAbortedError" });
});

test("a body may have any number of small members, but not of empty ones", async (t) => {
  assert.equal(await received(t, members(1500, "x")), "x".repeat(1500));
  assert.equal(await received(t, members(100, "")), "");
  await assert.rejects(received(t, members(1500, "")), WASTEFUL);
});

test("under another coding members must be worth their cost, whatever came before them", async (t) => {
  const nested = (...parts) => received(t, gzipSync(Buffer.concat(parts)), {}, "gzip, gzip");
  assert.equal((await nested(members(300, "x".repeat(4096)))).length, 300 * 4096);
  for (const text of ["", "x"]) {
    await assert.rejects(nested(gzipSync(Buffer.alloc(8 * MIB)), members(300, text)), WASTEFUL);
  }
});

test("an endless file name, run of empty blocks or tail cannot get past limits.body", async (t) => {
  const header = gzipSync("").subarray(0, 10);
  const endless = [[Buffer.from(header).fill(8, 3, 4), "n"], [header, "\0\0\0\xff\xff"], [gzipSync("text"), "\0"]];
  for (const [start, filler] of endless) {
    const { url } = await origin(t, async (_, wire) => {
      await wire.send(head(200, { "Content-Encoding": "gzip" }), start, Buffer.alloc(5 * MIB, filler, "latin1"));
    });
    await assert.rejects(clientFor(t).getContent(url), WASTEFUL);
  }
});

test("timers run while input that is already there is decoded", async () => {
  for (const body of [gzipSync(Buffer.alloc(32 * MIB)), members(1000, "")]) {
    const unread = [body];
    const decoder = decompress("gzip", () => Promise.resolve(unread.pop() ?? null));
    setTimeout(() => decoder.close(), 0);
    await assert.rejects(async () => {
      while (await decoder.read());
    }, { code: "BODY_CLOSED" });
  }
});
