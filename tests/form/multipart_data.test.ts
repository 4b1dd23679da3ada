import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { appendFileSync, mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { MultipartData } from "../../mod.ts";
import { encodeMultipart } from "../../http/form/encode_multipart.ts";
import { multipartParts } from "../../http/form/parts.ts";
import { multipartFromParts } from "../../http/form/multipart_data.ts";
import { requestFault } from "../../http/message/fault.ts";
import { parseForm } from "../../http/form/parse_form.ts";

function file(t, name, content) {
  const folder = mkdtempSync(join(tmpdir(), "netkit-multipart-"));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

async function piecesOf(body) {
  const pieces = [];
  for await (const piece of body.open()) pieces.push(piece);
  assert.equal(pieces.reduce((sum, piece) => sum + piece.length, 0), body.length);
  return pieces;
}

/** The body as text, with "B" for its boundary. */
async function wire(data) {
  const body = encodeMultipart(data);
  return Buffer.concat(await piecesOf(body)).toString().replaceAll(body.contentType.split("=")[1], "B");
}

const fieldsOf = (data) => multipartParts(data).map(({ name, content }) => `${name}=${content}`).join("&");

test("fields and files are written as browsers write them", async () => {
  const data = new MultipartData({ é: "1\n2" }).add('a"b', "<p>", 'né "x".HTML').add("j", "{}", undefined, "a/b");
  assert.equal(
    await wire(data),
    '--B\r\nContent-Disposition: form-data; name="é"\r\n\r\n1\n2\r\n' +
      '--B\r\nContent-Disposition: form-data; name="a%22b"; filename="né %22x%22.HTML"\r\n' +
      "Content-Type: text/html\r\n\r\n<p>\r\n" +
      '--B\r\nContent-Disposition: form-data; name="j"\r\nContent-Type: a/b\r\n\r\n{}\r\n--B--\r\n',
  );
  assert.equal(await wire(new MultipartData()), "--B--\r\n");
});

test("a backslash cannot escape the quote that closes a name", async () => {
  assert.match(await wire(new MultipartData().add("a\\b\\", "", "c")), /name="a\\b\\\\"; filename="c"/);
});

test("entries come as a record or as pairs, and set replaces in place", () => {
  const data = new MultipartData([["a", "1"], ["b", "2"], ["a", "3"]]).add(new Map([["c", "4"]]));
  assert.equal(fieldsOf(data), "a=1&b=2&a=3&c=4");
  assert.equal(fieldsOf(data.set("a", "5")), "a=5&b=2&c=4");
  assert.equal(fieldsOf(data.set([["d", "6"], ["b", "7"], ["b", "8"]])), "a=5&b=7&b=8&c=4&d=6");
});

test("a Blob is a file with its own name and type, unless others are given", () => {
  const data = new MultipartData({ a: new Blob(["x"]), b: new File(["x"], "b.csv", { type: "image/png" }) })
    .add("c", new File(["x"], "c.txt", { type: "image/png" }), "d.txt", "a/b");
  const described = multipartParts(data).map(({ filename, contentType }) => `${filename} ${contentType}`);
  assert.deepEqual(described, ["blob application/octet-stream", "b.csv image/png", "d.txt a/b"]);
});

test("a refused call changes nothing", () => {
  const data = new MultipartData({ a: "1" });
  const calls = [["a\r\n", "x"], ["a", "x", "b\n"], ["a", "x", "b", "c\r"], ["a"], ["a", {}], [null], [["ab"]]];
  for (const args of [...calls, [{ b: "2", c: 3 }], [new MultipartData()]]) {
    assert.throws(() => data.add(...args), { name: "ValueError", code: "BAD_PART" });
    assert.throws(() => data.set(...args), { name: "ValueError", code: "BAD_PART" });
  }
  assert.equal(fieldsOf(data), "a=1");
});

test("an encoded body is a snapshot that replays, under a boundary of its own", async () => {
  const bytes = Buffer.from("old");
  const data = new MultipartData({ a: bytes, b: new Blob(["blob"]) });
  const body = encodeMultipart(data);
  bytes.write("new");
  data.add("c", "new");
  const first = await piecesOf(body);
  assert.match(Buffer.concat(first).toString(), /\r\nold\r\n.*\r\nblob\r\n[^\n]*--\r\n$/s);
  assert.deepEqual(await piecesOf(body), first);
  assert.notEqual(encodeMultipart(data).contentType, body.contentType);
});

test("many small parts go out in one piece", async () => {
  const data = new MultipartData(Array.from({ length: 100 }, (_, i) => [`n${i}`, new Uint8Array(10)]));
  assert.equal((await piecesOf(encodeMultipart(data))).length, 1);
});

test("a FormData is written with CRLF line breaks and escaped names", async () => {
  const form = new FormData();
  form.append("a\nb", "1\n2");
  form.append("f", new Blob(["x\n"]));
  assert.equal(
    await wire(form),
    '--B\r\nContent-Disposition: form-data; name="a%0D%0Ab"\r\n\r\n1\r\n2\r\n' +
      '--B\r\nContent-Disposition: form-data; name="f"; filename="blob"\r\n' +
      "Content-Type: application/octet-stream\r\n\r\nx\n\r\n--B--\r\n",
  );
});

test("files are streamed from disk, and the runtime's own parser reads the result", async (t) => {
  const content = Uint8Array.from({ length: 300_000 }, (_, i) => i % 251);
  const data = new MultipartData().addFiles({ a: file(t, "é.PNG", content), b: pathToFileURL(file(t, "png", "x")) });
  const body = encodeMultipart(data);
  const pieces = await piecesOf(body);
  assert.ok(pieces.every((piece) => piece.length <= 65536));
  const form = await new Response(new Blob(pieces), { headers: { "Content-Type": body.contentType } }).formData();
  assert.deepEqual([form.get("a").name, new Uint8Array(await form.get("a").arrayBuffer())], ["é.PNG", content]);
  assert.deepEqual(multipartParts(data).map((part) => part.contentType), ["image/png", "application/octet-stream"]);
});

test("addFiles fails at once on a missing file, and adds none", (t) => {
  const [data, path] = [new MultipartData(), file(t, "a", "")];
  assert.throws(() => data.addFiles({ a: path, b: `${path}.missing` }), { name: "OsError", code: "ENOENT" });
  assert.deepEqual(multipartParts(data), []);
});

test("a file that changes size, before or while it is sent, is an error and never a whole body", async (t) => {
  for (const change of [(path) => appendFileSync(path, "x"), (path) => truncateSync(path, 250_000)]) {
    const path = file(t, "a.bin", new Uint8Array(300_000));
    const body = encodeMultipart(new MultipartData().addFiles({ a: path }));
    const changed = { name: "ValueError", code: "FILE_CHANGED", message: /a\.bin/ };
    let sent = 0;
    await assert.rejects(async () => {
      for await (const piece of body.open()) {
        if (sent === 0) change(path);
        sent += piece.length;
      }
    }, changed);
    assert.ok(sent < body.length);
    await assert.rejects(body.open()[Symbol.asyncIterator]().next(), changed);
  }
});

test("parts survive a structured clone", async (t) => {
  const data = new MultipartData({ a: "1", b: Uint8Array.of(50) }).addFiles({ c: file(t, "c.txt", "3") });
  assert.equal(await wire(multipartFromParts(structuredClone(multipartParts(data)))), await wire(data));
});

test("any names and content read back", async () => {
  const name = fc.string({ unit: fc.constantFrom(...'a";= é😀%-'), minLength: 1 });
  const readsBack = fc.asyncProperty(fc.array(fc.tuple(name, name, fc.uint8Array())), async (files) => {
    const data = new MultipartData();
    for (const [name, filename, content] of files) data.add(name, content, filename);
    const body = encodeMultipart(data);
    const form = parseForm(Buffer.concat(await piecesOf(body)), body.contentType, requestFault);
    const read = [...form].map(async ([name, file]) => [name, file.name, new Uint8Array(await file.arrayBuffer())]);
    assert.deepEqual(await Promise.all(read), files);
  });
  await fc.assert(readsBack, { seed: 1, numRuns: 100 });
});
