import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import zlib from "node:zlib";
import fc from "fast-check";
import { decompress } from "../../internal/host/decompress.ts";

const text = Array.from({ length: 40 }, (_, i) => `line ${i * i}`).join("\n");
const formats = [
  { name: "gzip", coding: "gzip", pack: zlib.gzipSync, stream: zlib.createGzip },
  { name: "deflate", coding: "deflate", pack: zlib.deflateSync, stream: zlib.createDeflate },
  { name: "bare deflate", coding: "deflate", pack: zlib.deflateRawSync, stream: zlib.createDeflateRaw },
  { name: "brotli", coding: "br", pack: zlib.brotliCompressSync, stream: zlib.createBrotliCompress },
];

/** Gives the pieces, then `null`; one that is an error is thrown. */
const sourceOf = (pieces) => () => {
  const piece = pieces.shift() ?? null;
  return piece instanceof Error ? Promise.reject(piece) : Promise.resolve(piece && new Uint8Array(piece));
};
const bytewise = (bytes) => Array.from(bytes, (byte) => [byte]);

async function decoded(coding, pieces) {
  const decoder = decompress(coding, sourceOf(pieces));
  const output = [];
  for (let piece; (piece = await decoder.read()) !== null;) output.push(piece);
  return Buffer.concat(output).toString();
}

for (const { name, coding, pack, stream } of formats) {
  const packed = pack(text);

  test(`${name} decodes whole, byte by byte and at any split`, async () => {
    assert.equal(await decoded(coding, [packed]), text);
    assert.equal(await decoded(coding, bytewise(packed)), text);
    const cut = fc.nat(packed.length);
    const splits = fc.asyncProperty(cut, cut, async (a, b) => {
      const [i, j] = [Math.min(a, b), Math.max(a, b)];
      assert.equal(await decoded(coding, [packed.subarray(0, i), packed.subarray(i, j), packed.subarray(j)]), text);
    });
    await fc.assert(splits, { seed: 1, numRuns: 50 });
  });

  test(`${name} of nothing, and no bytes at all, are both empty`, async () => {
    assert.deepEqual([await decoded(coding, [pack("")]), await decoded(coding, [[]])], ["", ""]);
  });

  test(`${name} cut anywhere is an error`, async () => {
    for (let length = 1; length < packed.length; length++) {
      const cut = { name: "ProtocolError", code: "TRUNCATED_COMPRESSION" };
      await assert.rejects(decoded(coding, [packed.subarray(0, length)]), cut, `at ${length}`);
    }
  });

  test(`${name} that is something else is an error`, async () => {
    const corrupt = { name: "ProtocolError", code: "BAD_COMPRESSION" };
    await assert.rejects(decoded(coding, [Buffer.alloc(60, 0xff).fill(0x17, 0, 1)]), corrupt);
  });

  test(`${name} ignores stray bytes, but reads the source to its end`, async () => {
    const pieces = [Buffer.concat([packed, Buffer.from("\r\n")]), [0, 0], [0x1f, 0x8b]];
    assert.equal(await decoded(coding, pieces), text);
    assert.deepEqual(pieces, []);
    assert.equal(await decoded(coding, [packed, [0]]), text);
  });

  test(`${name} passes on the source's error, wherever it comes, and keeps failing`, async () => {
    for (const length of [0, 1, 30, packed.length]) {
      const error = new Error("reset");
      const decoder = decompress(coding, sourceOf([packed.subarray(0, length), error]));
      await assert.rejects(async () => {
        while (await decoder.read());
      }, (seen) => seen === error);
      await assert.rejects(decoder.read(), (seen) => seen === error);
    }
  });

  test(`${name} gives each flushed event without waiting for more input`, async () => {
    const encoder = stream();
    const pieces = [];
    const decoder = decompress(coding, () => Promise.resolve(pieces.shift() ?? assert.fail("asked for more")));
    for (const event of ["data: one\n\n", "data: two\n\n", "x"]) {
      encoder.write(event);
      await new Promise((resolve) => encoder.flush(resolve));
      for (let piece; (piece = encoder.read()) !== null;) pieces.push(piece);
      assert.deepEqual(await decoder.read(), new TextEncoder().encode(event));
    }
    decoder.close();
    encoder.destroy();
  });

  test(`a ${name} bomb comes in small pieces, and expands no further than it is read`, async () => {
    const size = 64 << 20;
    const bomb = pack(Buffer.alloc(size), { level: 1, params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 2 } });
    const decoder = decompress(coding, sourceOf([bomb]));
    let total = (await decoder.read()).length;
    // An engine that ran ahead in this pause would hand over all it had gathered at once.
    await new Promise((resolve) => setTimeout(resolve, 50));
    for (let piece; (piece = await decoder.read()) !== null; total += piece.length) {
      assert.ok(piece.length <= 256 * 1024, `a piece of ${piece.length} bytes`);
    }
    assert.equal(total, size);
  });
}

test("every gzip member is decoded, whatever its header holds", async () => {
  const member = zlib.gzipSync("b");
  const optional = Buffer.from("\x03\x00x\x00zname\x00comment\x00cc");
  const rich = Buffer.concat([member.subarray(0, 10), optional, member.subarray(10)]).fill(2 | 4 | 8 | 16, 3, 4);
  const all = Buffer.concat([zlib.gzipSync("a"), rich, zlib.gzipSync(""), zlib.gzipSync("c")]);
  assert.deepEqual([await decoded("gzip", [all]), await decoded("gzip", bytewise(all))], ["abc", "abc"]);
  await assert.rejects(decoded("gzip", [all.subarray(0, -1)]), { code: "TRUNCATED_COMPRESSION" });
});

test("no change to checksummed data gives a wrong body", async () => {
  for (const { coding, pack } of formats.slice(0, 2)) {
    const packed = pack(text);
    for (let at = coding === "gzip" ? 10 : 2; at < packed.length; at++) {
      const changed = Buffer.from(packed).fill(packed[at] ^ 1, at, at + 1);
      await assert.rejects(decoded(coding, [changed]), { name: "ProtocolError" }, `${coding} at ${at}`);
    }
  }
});

test("pieces are plain arrays whose memory the caller may give away", async () => {
  const decoder = decompress("gzip", sourceOf(bytewise(zlib.gzipSync(text))));
  let seen = "";
  for (let piece; (piece = await decoder.read()) !== null;) {
    assert.equal(Object.getPrototypeOf(piece), Uint8Array.prototype);
    seen += new TextDecoder().decode(structuredClone(piece, { transfer: [piece.buffer] }));
  }
  decoder.close();
  assert.deepEqual([seen, await decoder.read()], [text, null]);
});

test("closing rejects the pending read and later ones, and leaves the source alone", async () => {
  const pieces = bytewise(zlib.gzipSync(text));
  const decoder = decompress("gzip", sourceOf(pieces));
  await decoder.read();
  const pending = decoder.read();
  decoder.close();
  const left = pieces.length;
  await assert.rejects(pending, { name: "ReadAbortedError" });
  await assert.rejects(decoder.read(), { name: "ReadAbortedError" });
  assert.equal(pieces.length, left);
});
