import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { decompress, hasZstd } from "../../internal/host/decompress.ts";
import { AsyncHttpClient } from "../../mod.ts";
import { fuzz } from "../support/fuzz.ts";
import { clientFor, MIB, origin, reply } from "./helpers.ts";
import zlib from "node:zlib";
import fc from "fast-check";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const MAGIC = "28b52ffd";
const HI = hex(`${MAGIC} 20 02 110000 6869`);
/** A raw block, a run and an empty last block, under a window of 8 MiB. */
const ABBB = hex(`${MAGIC} 00 68 080000 61 1a0000 62 010000`);
const SKIPPABLE = hex("5a2a4d18 03000000 010203");
const lines = (count) => Array.from({ length: count }, (_, i) => `line ${i * i}`).join("\n");
const pack = (data) => zlib.zstdCompressSync(data, { params: { [zlib.constants.ZSTD_c_checksumFlag]: 1 } });

async function received(t, body, options, coding = "zstd") {
  const { url } = await origin(t, () => reply(body, { "Content-Encoding": coding }));
  return clientFor(t, { codings: ["zstd", "gzip"], ...options }).getContent(url);
}

/** The text, or the code of the error. */
async function decoded(...pieces) {
  const decoder = decompress("zstd", () => Promise.resolve(pieces.shift() ?? null));
  const output = [];
  try {
    for (let piece; (piece = await decoder.read()) !== null;) output.push(piece);
  } catch (error) {
    return error.code;
  }
  return Buffer.concat(output).toString();
}

if (!hasZstd()) {
  test("zstd is refused where the runtime has none", () => {
    assert.throws(() => new AsyncHttpClient({ codings: ["zstd"] }), { name: "ValueError", code: "UNSUPPORTED_OPTION" });
  });
} else {
  test("zstd is decoded where it is asked for, also under gzip, and otherwise passes through", async (t) => {
    const text = lines(50_000);
    assert.ok(await received(t, pack(text)) === text);
    assert.equal(await received(t, zlib.gzipSync(HI), {}, "zstd, gzip"), "hi");
    assert.equal(await received(t, HI, { codings: ["gzip"] }), HI.toString());
  });

  test("every frame is decoded and skippable ones are skipped, however the bytes are split", async () => {
    const all = Buffer.concat([SKIPPABLE, HI, pack(""), ABBB, SKIPPABLE, pack(lines(40)), SKIPPABLE]);
    const expected = `hiabbb${lines(40)}`;
    assert.equal(await decoded(...Array.from(all, (byte) => Uint8Array.of(byte))), expected);
    for (let at = 0; at < all.length; at++) {
      assert.equal(await decoded(all.subarray(0, at), all.subarray(at)), expected);
    }
  });

  test("a frame that is cut anywhere is an error, after a whole one too", async (t) => {
    for (const frame of [HI, ABBB, SKIPPABLE, pack(lines(40))]) {
      for (let size = 1; size < frame.length; size++) {
        const cut = frame.subarray(0, size);
        assert.deepEqual([await decoded(cut), await decoded(HI, cut)], Array(2).fill("TRUNCATED_COMPRESSION"));
      }
    }
    await assert.rejects(received(t, HI.subarray(0, -1), { lenient: true }), { code: "TRUNCATED_COMPRESSION" });
  });

  test("a window over 8 MiB, a wrong size and bytes that are no frame are errors", async () => {
    const window = hex(`${MAGIC} 00 69 010000`);
    const singleSegment = hex(`${MAGIC} a0 01008000 010000`);
    const wrongSize = hex(`${MAGIC} 20 03 110000 6869`);
    for (const bad of [window, singleSegment, wrongSize, Buffer.from("not zstd")]) {
      assert.deepEqual([await decoded(bad), await decoded(HI, bad)], Array(2).fill("BAD_COMPRESSION"));
    }
  });

  test("damage in any block is an error that can be caught", async () => {
    const text = lines(30_000);
    const packed = pack(text);
    const isCaught = fc.asyncProperty(fc.integer({ min: 12, max: packed.length - 1 }), async (at) => {
      const changed = Buffer.from(packed).fill(packed[at] ^ 0x81, at, at + 1);
      // A few bits mean nothing to a decoder.
      assert.ok(["BAD_COMPRESSION", "TRUNCATED_COMPRESSION", text].includes(await decoded(changed)));
    });
    await fc.assert(isCaught, { ...fuzz(40), examples: [[packed.length - 1]] });
  });

  test("limits.body stops a bomb, and endless empty frames or blocks are an error", async (t) => {
    const runs = Buffer.concat([hex(`${MAGIC} 00 68`), Buffer.alloc(400_000, hex("020010 00"))]);
    await assert.rejects(received(t, runs, { limits: { body: MIB } }), { code: "BODY_TOO_LARGE" });
    const frames = Buffer.alloc(9 * 5000, hex(`${MAGIC} 20 00 010000`));
    const blocks = Buffer.concat([hex(`${MAGIC} 00 00`), Buffer.alloc(3 * 50_000), hex("010000")]);
    for (const body of [frames, blocks]) await assert.rejects(received(t, body), { code: "BAD_COMPRESSION" });
  });
}
