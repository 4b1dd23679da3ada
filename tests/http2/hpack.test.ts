import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { HpackDecoder } from "../../http/http2/hpack/decoder.ts";
import { block, get, HEADERS, settings, startHttp2 } from "../support/frames.ts";
import { toBytes } from "../support/wire.ts";

const pairsOf = (decoder, bytes) => decoder.decode(bytes, 0, bytes.length).map(({ name, value }) => [name, value]);

/** Gives a function that sends frames and a request, and takes the response's header frame. */
async function answering(t, fields) {
  const peer = await (await startHttp2(t, (_, res) => res.writeHead(204, { Date: "then", ...fields }).end())).connect();
  let id = -1;
  return async (before = "") => {
    await peer.send(before + get(id += 2));
    return peer.next(({ type }) => type === HEADERS);
  };
}

test("the requests of RFC 7541, appendix C.4, decode", () => {
  const decoder = new HpackDecoder();
  const decode = (hex) => pairsOf(decoder, Buffer.from(hex, "hex")).map((pair) => pair.join("=")).join(" ");
  const first = ":method=GET :scheme=http :path=/ :authority=www.example.com";
  assert.equal(decode("828684418cf1e3c2e5f23a6ba0ab90f4ff"), first);
  assert.equal(decode("828684be5886a8eb10649cbf"), `${first} cache-control=no-cache`);
  assert.equal(
    decode("828785bf408825a849e95ba97d7f8925a849e95bb8e8b4bf"),
    ":method=GET :scheme=https :path=/index.html :authority=www.example.com custom-key=custom-value",
  );
});

test("a broken block is a compression error", () => {
  const entry = block([["a", "b"]], "\x40");
  const cases = {
    "padding of zeros": "\x01\x81\x18",
    "a whole byte of padding": "\x01\x82\x1f\xff",
    "EOS": "\x01\x84\xff\xff\xff\xff",
    "half a long code": "\x01\x81\xfe",
    "a missing value": "\x01",
    "an endless number": `\xff${"\x80".repeat(20)}\0`,
    "a table of 4097 bytes": "\x3f\xe2\x1f",
    "an entry that a table of size 0 cannot hold": `\x20${entry}\xbe`,
    "an entry that a larger one pushed out": `${entry}${block([["a", "b".repeat(4096)]], "\x40")}\xbe`,
  };
  for (const [name, text] of Object.entries(cases)) {
    assert.throws(() => pairsOf(new HpackDecoder(), toBytes(text)), { code: "HTTP2_COMPRESSION_ERROR" }, name);
  }
});

test("a field is Huffman-coded the first time, and takes a byte after that", async (t) => {
  const ask = await answering(t, { "X-Motto": "a value that is said again" });
  const [first, second] = [await ask(), await ask()];
  assert.ok(first.payload.length < "thenx-mottoa value that is said again".length);
  assert.deepEqual([second.payload.length, second.fields], [3, first.fields]);
});

test("credentials are never indexed", async (t) => {
  for (const name of ["Set-Cookie", "Cookie", "Authorization", "Proxy-Authorization", "X-Api-Key", "X-CSRF-Token"]) {
    const ask = await answering(t, { [name]: "hunter2" });
    await ask();
    const { payload, fields } = await ask();
    assert.deepEqual([payload.charCodeAt(2) >> 4, fields[2]], [1, [name.toLowerCase(), "hunter2"]]);
  }
});

test("the table shrinks to 0 and grows again, and each change is announced", async (t) => {
  const ask = await answering(t, {});
  const { payload: literal, fields } = await ask();
  const unindexed = await ask(settings({ tableSize: 0 }));
  assert.deepEqual([unindexed.payload[0], unindexed.fields], ["\x20", fields]);
  assert.equal((await ask()).payload, unindexed.payload.slice(1));
  assert.equal((await ask(settings({ tableSize: 65536 }))).payload, `\x3f\xe1\x1f${literal}`);
  assert.equal(
    (await ask(settings({ tableSize: 0 }) + settings({ tableSize: 4096 }))).payload,
    `\x20\x3f\xe1\x1f${literal}`,
  );
});
