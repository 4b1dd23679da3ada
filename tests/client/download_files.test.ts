import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { toText } from "../support/wire.ts";
import { clientFor, head, origin, reply, scratchFolder } from "./helpers.ts";

const ETAG = { ETag: '"v1"' };
const REST = reply("456789", { ...ETAG, "Content-Range": "bytes 4-9/10" }, 206);
const sha256 = (text) => createHash("sha256").update(text).digest("hex");
const chunked = (bytes) => `${bytes.length.toString(16)}\r\n${toText(bytes)}\r\n0\r\n\r\n`;

async function setUp(t, answer) {
  const [{ url }, client, folder] = [await origin(t, answer), clientFor(t), scratchFolder(t)];
  return {
    download: (name, options) => client.downloadFile(url, join(folder, name), options),
    files: () => Object.fromEntries(readdirSync(folder).map((it) => [it, readFileSync(join(folder, it), "latin1")])),
    leavePart(stem) {
      writeFileSync(join(folder, `${stem}.part`), "0123");
      const state = `{"version":1,"url":"${sha256(new URL(url).href)}","validator":"\\"v1\\""}\n`;
      writeFileSync(join(folder, `${stem}.part.json`), state);
    },
  };
}

test("a download can have any name that a file can, and resumes under it", async (t) => {
  for (const name of [...[242, 243, 245, 246, 250, 255].map((size) => "n".repeat(size)), `n${"😀".repeat(63)}`]) {
    const { download, files } = await setUp(t, (request, wire) => {
      if (request.index === 0) return void wire.end(reply("0123456789", ETAG).slice(0, -6));
      return request.get("range") === "bytes=4-" ? REST : reply("anew");
    });
    await assert.rejects(download(name, { resume: true }), { name: "ReadAbortedError" });
    await download(name, { resume: true });
    assert.deepEqual(files(), { [name]: "0123456789" });
    await download(name);
    assert.deepEqual(files(), { [name]: "anew" });
  }
});

test("stored parts resume: under their full name up to 245 bytes, and a shortened one past that", async (t) => {
  const [fits, long] = ["n".repeat(245), "n".repeat(246)];
  for (const [name, stem] of [[fits, fits], [long, `${"n".repeat(24)}~${sha256(long).slice(0, 16)}`]]) {
    const { download, files, leavePart } = await setUp(t, () => REST);
    leavePart(stem);
    await download(name, { resume: true });
    assert.deepEqual(files(), { [name]: "0123456789" });
  }
});

test("a name that no file can have is refused before anything is asked for", async (t) => {
  const { download, files } = await setUp(t, () => assert.fail("asked"));
  await assert.rejects(download("n".repeat(256)), { name: "OsError", code: "ENAMETOOLONG" });
  assert.deepEqual(files(), {});
});

test("a transfer coding is undone, and a content coding under it is kept", async (t) => {
  const content = gzipSync("text");
  const fields = { "Content-Encoding": "gzip", "Transfer-Encoding": "gzip, chunked" };
  for (const resume of [false, true]) {
    const { download, files } = await setUp(t, () => head(200, fields) + chunked(gzipSync(content)));
    await download("file", { resume });
    assert.deepEqual(files(), { file: toText(content) });
  }
});

test("the rest of a file may come under a transfer coding", async (t) => {
  const fields = { ...ETAG, "Content-Range": "bytes 4-9/10", "Transfer-Encoding": "gzip, chunked" };
  const { download, files, leavePart } = await setUp(t, () => head(206, fields) + chunked(gzipSync("456789")));
  leavePart("file");
  await download("file", { resume: true });
  assert.deepEqual(files(), { file: "0123456789" });
});

test("a transfer coding that is cut or unknown saves nothing", async (t) => {
  for (const [coding, code] of [["gzip", "TRUNCATED_COMPRESSION"], ["compress", "UNSUPPORTED_TRANSFER_ENCODING"]]) {
    const answer = head(200, { "Transfer-Encoding": `${coding}, chunked` }) + chunked(gzipSync("text").subarray(0, -1));
    const { download, files } = await setUp(t, () => answer);
    await assert.rejects(download("file"), { name: "ProtocolError", code });
    assert.deepEqual(files(), {});
  }
});
