import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import * as files from "../../internal/host/files.ts";

function folder(t) {
  const path = mkdtempSync(join(tmpdir(), "netkit-files-"));
  t.after(() => rmSync(path, { recursive: true }));
  return path;
}

test("a file is created, appended to, emptied, renamed over another and removed", async (t) => {
  const root = folder(t);
  const [path, other] = [join(root, "é.part"), join(root, "é")];
  for (const [mode, content] of [["create", "b"], ["append", "bb"], ["write", "b"]]) {
    const file = await files.openFile(path, mode);
    await file.write(new TextEncoder().encode("abc").subarray(1, 2));
    await file.sync();
    await file.close();
    await file.close();
    assert.equal(readFileSync(path, "utf8"), content);
  }
  await assert.rejects(files.openFile(path, "create"), { name: "OsError", code: "EEXIST" });
  await files.writeTextFile(other, "né");
  assert.deepEqual([await files.readTextFile(other), await files.fileSize(other)], ["né", 3]);
  await files.renameFile(path, other);
  assert.deepEqual([await files.readTextFile(path), await files.readTextFile(other)], [undefined, "b"]);
  await files.removeFile(other);
  await files.removeFile(other);
  assert.equal(await files.fileSize(other), undefined);
});

test("a large file is read in pieces that later ones do not overwrite", async (t) => {
  const path = join(folder(t), "large");
  const content = Uint8Array.from({ length: 150_000 }, (_, i) => i % 251);
  writeFileSync(path, content);
  const pieces = [];
  for await (const piece of files.readFilePieces(path)) pieces.push(piece);
  assert.ok(pieces.length > 1);
  assert.deepEqual(new Uint8Array(await new Blob(pieces).arrayBuffer()), content);
  assert.equal(files.readableFileSize(path), content.length);
});

test("a failure is an OsError with the POSIX name and the path", async (t) => {
  const root = folder(t);
  const path = join(root, "nowhere", "a");
  const missing = { name: "OsError", code: "ENOENT", message: /nowhere.*no such file/ };
  assert.throws(() => files.readableFileSize(path), missing);
  await assert.rejects(files.readFilePieces(path).next(), missing);
  await assert.rejects(files.openFile(path, "write"), missing);
  await assert.rejects(files.writeTextFile(path, ""), missing);
  await assert.rejects(files.renameFile(path, join(root, "b")), missing);
  assert.throws(() => files.readableFileSize(root), { name: "OsError", code: "EISDIR" });
  await assert.rejects(files.fileSize(root), { name: "OsError", code: "EISDIR" });
});

test("paths and file URLs become absolute, and anything else is refused", () => {
  assert.equal(files.absolutePath("a b"), resolve("a b"));
  assert.equal(files.absolutePath(pathToFileURL(resolve("a b"))), resolve("a b"));
  for (const path of ["", "a\0b", undefined, new URL("http://localhost/a")]) {
    assert.throws(() => files.absolutePath(path), { name: "ValueError", code: "BAD_PATH" });
  }
});
