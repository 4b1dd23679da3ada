// The client over HTTP/2 inside a program: its other faces, async context, fake timers and the process's exit.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { createFetch } from "../../mod.ts";
import { failure, MIB } from "../client/helpers.ts";
import { certificates } from "../support/certificates.ts";
import { startHttp2 } from "../support/frames.ts";
import { runProgram } from "../support/server.ts";
import { deferred, until } from "../support/wire.ts";
import { knowingClient } from "./client_helpers.ts";

const { ca, server: tls } = certificates();

async function answer(req, res) {
  if (req.url === "/mute") return deferred().promise;
  if (req.url === "/early") return res.end();
  if (req.url === "/large") return res.end(new Uint8Array(4 * MIB));
  if (req.url === "/moved") return res.writeHead(307, { Location: "/" }).end();
  if (req.url === "/cut") return res.write("half").then(() => Promise.reject(new Error("planned")));
  const text = await req.text();
  await res.writeHead(200, { Port: req.remoteAddress.port }).end(`${req.protocol} ${text}`);
}

test("createFetch shares a connection, follows redirects, and fails as fetch does", async (t) => {
  const { server } = await startHttp2(t, answer, { tls });
  const fetch = createFetch(knowingClient(t, { http2: true, tls: { ca } }));
  const texts = ["a", "b"].map(async (body) => (await fetch(`${server.url}/moved`, { method: "POST", body })).text());
  assert.deepEqual(await Promise.all(texts), ["h2 a", "h2 b"]);
  const error = await failure((await fetch(`${server.url}/cut`)).text());
  assert.deepEqual([error.name, error.cause.code, server.connections], ["TypeError", "READ_ABORTED", 1]);
  assert.equal(await (await createFetch({ http2: true, tls: { ca } })(server.url)).text(), "h2 ");
});

test("the blocking client speaks it, on one connection though a response is left unread", async (t) => {
  const { server } = await startHttp2(t, answer, { tls });
  const { stdout } = await runProgram(
    t,
    `import { HttpClient } from "${new URL("../../http/sync/mod.ts", import.meta.url)}";
    const url = "${server.url}";
    const client = new HttpClient({ http2: true, tls: { ca: ${JSON.stringify(ca)} } });
    const first = client.post(url, "a");
    const large = client.get(url + "/large");
    const second = client.post(url, "b");
    const isShared = first.fields.get("port") === second.fields.get("port");
    console.log([first.protocol, first.text(), second.text(), isShared, large.readAll().length].join());`,
  );
  assert.equal(stdout.trim(), `h2,h2 a,h2 b,true,${4 * MIB}`);
});

test("a connection keeps the process alive only while a call waits for it", async (t) => {
  const servers = [await startHttp2(t, answer), await startHttp2(t, answer, { tls })];
  const { stdout } = await runProgram(
    t,
    `for (const url of ${JSON.stringify(servers.map(({ server }) => server.url))}) {
      const client = new netkit.AsyncHttpClient({ http2: "prior-knowledge", tls: { ca: ${JSON.stringify(ca)} } });
      await Promise.all([client.getContent(url), client.getContent(url, { timeout: 600_000 })]);
      await client.get(url + "/mute", { signal: AbortSignal.timeout(50) }).catch(() => {});
      const [unread, read] = [await client.get(url + "/large"), await client.get(url + "/large")];
      await wire.sleep(50);
      console.log(unread.protocol, String((await read.readAll()).length));
    }`,
  );
  assert.equal(stdout, `h2 ${4 * MIB}\n`.repeat(2));
});

test("each call's callbacks run in its own async context, though another call made the connection", async (t) => {
  const { server } = await startHttp2(t, answer, { http2: { maxStreams: 2 } });
  const storage = new AsyncLocalStorage();
  const client = knowingClient(t, { maxConnections: 1 });
  const seen = new Set();
  const call = async (name) => {
    const note = (what) => () => void seen.add(`${what} of ${name} in ${storage.getStore()}`);
    async function* body() {
      yield "a";
      note("source")();
    }
    await client.postContent(server.url, body(), {
      headers: { Expect: "100-continue" },
      onUploadProgress: note("upload"),
      onProgressChanged: note("download"),
      onResponse: note("hook"),
    });
    const next = () => deferred().promise;
    await client.post(`${server.url}/early`, { [Symbol.asyncIterator]: () => ({ next, return: note("release") }) });
  };
  const names = ["a", "b", "c"];
  await Promise.all(names.map((name) => storage.run(name, call, name)));
  const callbacks = ["source", "upload", "download", "hook", "release"];
  const expected = names.flatMap((name) => callbacks.map((what) => `${what} of ${name} in ${name}`));
  await until(() => seen.size >= expected.length);
  assert.deepEqual([...seen].sort(), expected.sort());
});

test("under fake timers calls go on, and time limits pass only when the clock is moved", async (t) => {
  const { server } = await startHttp2(t, answer);
  const { stdout } = await runProgram(
    t,
    `const intervals = new Set();
    const never = () => ({ unref() {} });
    globalThis.setTimeout = globalThis.setImmediate = never;
    globalThis.setInterval = (action) => (intervals.add(action), Object.assign(action, never()));
    globalThis.clearInterval = (action) => intervals.delete(action);
    const tick = (seconds) => Array.from({ length: seconds }, () => [...intervals].forEach((action) => action()));

    const url = "${server.url}";
    const client = new netkit.AsyncHttpClient({ http2: "prior-knowledge", timeout: 20_000 });
    const mute = client.get(url + "/mute").catch((error) => error.code);
    const upload = client.postContent(url, new Uint8Array(${MIB}));
    const texts = await Promise.all([upload, client.getContent(url + "/large")]);
    tick(22);
    const code = await mute;
    await client.getContent(url);
    tick(32);
    console.log([texts[0].length, texts[1].length, code, (await client.get(url)).timings.reused].join());`,
  );
  assert.equal(stdout, `${MIB + 3},${4 * MIB},READ_TIMEOUT,false\n`);
});
