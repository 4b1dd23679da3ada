import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { serve } from "../../mod.ts";
import { runExample } from "../support/example.ts";
import { scriptedServer } from "../support/wire.ts";

function scratch(t) {
  const folder = mkdtempSync(join(tmpdir(), "netkit-"));
  t.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

test("hello prints both sides of an exchange, and exits", async (t) => {
  const { status, stdout } = await runExample(t, "hello");
  assert.match(stdout, /^> POST \/greet HTTP\/1\.1\n.*> {"name":"netkit"}\n\n< HTTP\/1\.1 200 OK\n.*< Hello, netkit!/s);
  assert.equal(status, 0);
});

test("download reports a cut, then resumes to a full bar", async (t) => {
  const file = join(scratch(t), "file.txt");
  const { url } = await scriptedServer(t, async (wire) => {
    const isResumed = (await wire.head()).get("range") === "bytes=4-";
    await wire.end(
      isResumed
        ? "HTTP/1.1 206 OK\r\nContent-Range: bytes 4-9/10\r\nContent-Length: 6\r\n\r\n456789"
        : 'HTTP/1.1 200 OK\r\nETag: "a"\r\nContent-Length: 10\r\n\r\n0123',
    );
  });
  const cut = await runExample(t, "download", url, file);
  assert.deepEqual([cut.status, /closed the connection/.test(cut.stderr)], [1, true]);
  assert.match((await runExample(t, "download", url, file)).stderr, /\[#{30}\] 100% {2}10B/);
  assert.deepEqual([readFileSync(file, "utf8"), readdirSync(join(file, ".."))], ["0123456789", ["file.txt"]]);
});

test("upload posts its files as a form", async (t) => {
  const file = join(scratch(t), "page.html");
  writeFileSync(file, "<p>thé</p>");
  const server = await serve({ port: 0 }, async (req, res) => {
    const form = await req.formData();
    await res.end(`${form.get("comment")}|${form.get("file").name}|${await form.get("file")
      .text()}`);
  });
  t.after(() => server.close());
  const { stdout, stderr } = await runExample(t, "upload", server.url, file);
  assert.equal(stdout, "Sent by netkit|page.html|<p>thé</p>\n");
  assert.match(stderr, /Sent (\d+) of \1 bytes/);
});
