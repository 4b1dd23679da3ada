import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { origin, redirect, reply, scratchFolder, utf8 } from "../client/helpers.ts";
import { isRightDigest } from "../support/digest.ts";
import { runExample } from "../support/example.ts";
import { httpProxy } from "../support/proxies.ts";

/** With no proxy, whatever the environment says. */
const curl = (t, ...args) => runExample(t, "curl", "--proxy=", ...args);

test("curl.ts sends a method, fields and a body through a proxy, and prints the answer", async (t) => {
  const [server, proxy] = [await origin(t, () => reply(utf8("né"), {}, 404)), await httpProxy(t)];
  const fields = ["-H", "X-Tea: grün", "-H", "User-Agent:"];
  const output = await runExample(t, "curl", "-X", "PATCH", ...fields, "-d", "a=1", "-x", proxy.url, server.url);
  assert.deepEqual(output, { status: 0, stdout: "né", stderr: "" });
  const { method, body, get } = proxy.requests[0];
  assert.deepEqual([method, body, get("x-tea"), get("user-agent")], ["PATCH", "a=1", utf8("grün"), undefined]);
  assert.equal(get("content-type"), "application/x-www-form-urlencoded");
});

test("curl.ts logs in, retries and follows a redirect, and -v shows each exchange", async (t) => {
  const server = await origin(t, (it) => {
    if (!isRightDigest(it.get("authorization"), it, "ada", "p:w")) {
      return reply("", { "WWW-Authenticate": 'Digest nonce="n", qop="auth"' }, 401);
    }
    return it.index === 1 ? reply("", { "Retry-After": 0 }, 503) : it.url === "/" ? redirect(302, "/b") : reply();
  });
  const { stdout, stderr } = await curl(t, "-vL", "-u", "ada:p:w", "--retry", "1", server.url);
  assert.equal(stdout, "ok");
  assert.deepEqual(stderr.match(/(?<=^< HTTP\/1\.1 )\d+/gm), ["401", "503", "302", "200"]);
  assert.ok(stderr.includes(`> GET ${server.url}/b\n> Host: 127.0.0.1:${server.port}\n`), stderr);
  assert.match(stderr, /^\* New connection: queued [\d.]+ ms, connect [\d.]+ ms, tls 0\.0 ms, firstByte [\d.]+ ms$/m);
  assert.match(stderr, /^\* Reused connection/m);
});

test("curl.ts keeps cookies in a file, and moves files with a progress bar", async (t) => {
  const server = await origin(t, ({ body }) => reply(body, { "Set-Cookie": "id=7; HttpOnly" }));
  const folder = scratchFolder(t);
  const [jar, sent, received] = ["cookies.txt", "sent", "received"].map((name) => join(folder, name));
  writeFileSync(sent, new Uint8Array(300_000).map((_, i) => i));
  const { stdout, stderr } = await curl(t, "-b", jar, "-c", jar, "-#", "-d", `@${sent}`, "-o", received, server.url);
  assert.deepEqual([stdout, stderr.match(/\[#{30}\] /g).length >= 2], ["", true]);
  assert.ok(readFileSync(received).equals(readFileSync(sent)));
  await curl(t, "-b", jar, server.url);
  assert.deepEqual(server.requests.map((it) => it.get("cookie")), [undefined, "id=7"]);
});

test("curl.ts says what is wrong with its arguments or its call", async (t) => {
  const misused = await curl(t, "--retry", "often", "http://localhost:1/");
  assert.deepEqual([misused.status, misused.stderr.split("\n")[0]], [2, "Expected a count after --retry"]);
  const failed = await curl(t, (await origin(t, (_, wire) => wire.close())).url);
  assert.equal(failed.status, 1);
  assert.match(failed.stderr, /^Cannot get a response from .*\n$/);
});
