// What only a process of its own can show: that it exits, what it loads, and which permissions it needs.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { certificates } from "../support/certificates.ts";
import { httpProxy, socksProxy } from "../support/proxies.ts";
import { sleep } from "../support/wire.ts";
import { head, origin, reply, scratchFolder } from "./helpers.ts";

const runtime = process.versions.deno ? "deno" : process.versions.bun ? "bun" : "node";
const { ca, server: tls, client: identity } = certificates();
const href = (path) => new URL(path, import.meta.url).href;

/** Runs `code` with `netkit` and `given` in scope, until it exits by itself, and gives what it printed. */
async function run(t, given, code) {
  const file = join(scratchFolder(t), "main.mjs");
  writeFileSync(
    file,
    `import * as netkit from "${href("../../mod.ts")}";\nconst given = ${JSON.stringify(given)};\n${code}`,
  );
  const flags = {
    deno: ["run", "--no-config", "--no-prompt", "--allow-net"],
    bun: [],
    node: ["--expose-gc", ...process.features.typescript ? [] : ["--import", href("../support/strip_types.mjs")]],
  }[runtime];
  // Shorter than any idle time or time limit that the cases use.
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, file], { timeout: 25_000 });
  return stdout.trim();
}

test("idle connections of every kind let the process exit, and on Deno need only --allow-net", async (t) => {
  const answer = () =>
    sleep(10).then(() => reply(gzipSync("ok"), { "Content-Encoding": "gzip", "Keep-Alive": "timeout=600" }));
  const servers = [await origin(t, answer), await origin(t, answer, { tls })];
  const [http, socks] = [await httpProxy(t), await socksProxy(t)];
  const given = {
    urls: servers.map(({ url }) => url.replace("127.0.0.1", "localhost")),
    proxies: [null, http.url, `socks5://${socks.host}`, `socks5h://${socks.host}`],
    settings: [{ ca }, { ca, ...identity }, { insecure: true }],
  };
  const code = `
    const client = new netkit.AsyncHttpClient({ timeout: 600_000, onProgressChanged() {} });
    let text = "";
    for (const url of given.urls) for (const proxy of given.proxies) for (const tls of given.settings) {
      text += await client.getContent(url, { proxy, tls });
      await client.get(url, { proxy, tls });
    }
    console.log(text + await netkit.getContent(given.urls[0]));`;
  assert.equal(await run(t, given, code), "ok".repeat(25));
});

test("calls that failed or were given up leave no timer or socket to keep the process alive", async (t) => {
  const answers = { "/endless": `${head(200)}start`, "/broken": "nonsense", "/error": reply("no", {}, 500) };
  const { url } = await origin(t, (request) => answers[request.url]);
  const code = `
    const client = new netkit.AsyncHttpClient({ timeout: 600_000, connectTimeout: 600_000, onProgressChanged() {} });
    const signal = AbortSignal.timeout(300);
    const never = new ReadableStream({ pull: () => new Promise(() => {}) });
    const results = await Promise.allSettled([
      client.getContent(given.url + "/broken"),
      client.getContent(given.url + "/error"),
      client.getContent(given.url + "/endless", { signal }),
      client.get(given.url + "/endless").then((response) => response.read().then(() => response.close())),
      client.post(given.url, never, { signal, onUploadProgress() {} }),
      client.post(given.url, "a", { signal, headers: { Expect: "100-continue" } }),
      client.get("https://localhost:1", { signal, proxy: given.url }),
    ]);
    console.log(results.map(({ reason }) => reason?.name ?? "done").join());`;
  const expected = "ProtocolError,HttpRequestError,TimeoutError,done,TimeoutError,TimeoutError,TimeoutError";
  assert.equal(await run(t, { url }, code), expected);
});

if (runtime === "node") {
  test("an ordinary request loads none of Node's heavy modules", async (t) => {
    const { url } = await origin(t, () => reply("{}"));
    const code = `
      const before = new Set(process.moduleLoadList);
      await netkit.getContent(given.url);
      await (await netkit.request(given.url, { method: "POST", json: 1, timeout: 5000 })).json();
      await netkit.postContent(given.url, Uint8Array.of(1), { headers: { A: "1" } });
      const isNew = (name) => !before.has(name) || name.includes("undici");
      console.log(process.moduleLoadList.filter(isNew).join("\\n") + "\\nend");`;
    const loaded = await run(t, { url }, code);
    assert.match(loaded, /end$/);
    assert.doesNotMatch(
      loaded,
      /undici|webstreams|NativeModule (_?https?|http2|tls|zlib|crypto|child_process|worker_threads)\b/,
    );
  });

  test("a Request's signal still aborts the body after a garbage collection", async (t) => {
    const { url } = await origin(t, () => head(200));
    const code = `
      const controller = new AbortController();
      const start = () => new netkit.AsyncHttpClient().fetch(new Request(given.url, { signal: controller.signal }));
      const response = await start();
      for (let i = 0; i < 3; i++) await new Promise((resolve) => setTimeout(resolve, 10)).then(() => gc());
      controller.abort();
      console.log(await response.text().catch((error) => error.name));`;
    assert.equal(await run(t, { url }, code), "AbortError");
  });
}
