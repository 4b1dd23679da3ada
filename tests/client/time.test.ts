import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { connect, listen } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { deferred, scriptedServer, sleep, until } from "../support/wire.ts";
import {
  clientFor,
  endless,
  failure,
  head,
  loopback,
  MIB,
  origin,
  redirect,
  reply,
  watchedController,
} from "./helpers.ts";

// With no `ca` Deno runs its own TLS, which keeps a stalled handshake's descriptor open after a close.
const { ca } = certificates();
const HALF_GZIP = reply(gzipSync("text"), { "Content-Encoding": "gzip" }).slice(0, -12);
const answering = (bytes) => async (wire) => (await wire.head(), wire.send(bytes));

async function closedByPeer(socket) {
  let closed = false;
  (async () => {
    while (await socket.read());
  })().catch(() => {}).then(() => closed = true);
  await until(() => closed);
}

/** Every place where a peer can leave a call waiting: what it does first, the call, and the code of the timeout. */
const stages = {
  "TLS handshake": [() => {}, ({ port }) => [`https://127.0.0.1:${port}`, { tls: { ca } }], "CONNECT_TIMEOUT"],
  "CONNECT": [() => {}, ({ url }) => ["https://localhost:1", { proxy: url, tls: { ca } }], "CONNECT_TIMEOUT"],
  "tunnelled handshake": [
    answering(head(200)),
    ({ url }) => ["https://localhost:1", { proxy: url, tls: { ca } }],
    "CONNECT_TIMEOUT",
  ],
  "SOCKS": [
    () => {},
    ({ port }) => ["http://localhost:1", { proxy: `socks5h://127.0.0.1:${port}` }],
    "CONNECT_TIMEOUT",
  ],
  "upload from memory": [() => {}, ({ url }) => [url, { body: new Uint8Array(32 * MIB) }], "WRITE_TIMEOUT"],
  "streamed upload": [() => {}, ({ url }) => [url, { body: endless().stream }], "WRITE_TIMEOUT"],
  "no answer": [() => {}, ({ url }) => [url], "READ_TIMEOUT"],
  "half a header": [answering("HTTP/1.1 200 OK\r\n"), ({ url }) => [url], "READ_TIMEOUT"],
  "after 100": [
    answering(head(100)),
    ({ url }) => [url, { body: "a", headers: { Expect: "100-continue" } }],
    "READ_TIMEOUT",
  ],
  "second hop": [answering(redirect(307, "/next")), ({ url }) => [url], "READ_TIMEOUT"],
  "body": [answering(reply("whole").slice(0, -1)), ({ url }) => [url], "READ_TIMEOUT"],
  "compressed body": [answering(HALF_GZIP), ({ url }) => [url], "READ_TIMEOUT"],
};

for (const [stage, [script, callTo, code]] of Object.entries(stages)) {
  test(`${stage}: timeout and signal each end the call, and leave no socket or listener`, async (t) => {
    const server = await scriptedServer(t, script);
    const transport = loopback();
    const { signal, listeners, abort } = watchedController();
    const start = (timeout) => {
      const [url, options] = callTo(server);
      return failure(clientFor(t, { transport, timeout }).postContent(url, null, { ...options, signal }));
    };
    const error = await start(250);
    assert.deepEqual([error.name, error.code], ["TimeoutError", code]);
    assert.deepEqual([transport.open.size, listeners.size], [0, 0]);

    const aborted = start(-1);
    await until(() => server.wires.length === 2);
    await sleep(30);
    const reason = new Error("enough");
    abort(reason);
    assert.equal(await aborted, reason);
    assert.deepEqual([transport.open.size, listeners.size], [0, 0]);
    await Promise.all(server.wires.map(({ socket }) => closedByPeer(socket)));
  });
}

test("connectTimeout bounds a dial, and a socket that comes too late is closed", async (t) => {
  const server = await origin(t);
  const late = deferred();
  const transport = { connect: () => late.promise };
  const expected = {
    name: "TimeoutError",
    code: "CONNECT_TIMEOUT",
    message: /127\.0\.0\.1.* 20 ms \(connectTimeout\)/,
  };
  await assert.rejects(clientFor(t, { transport, connectTimeout: 20 }).get(server.url), expected);
  late.resolve(await connect(server.address));
  await until(() => server.wires[0]?.ended);
  assert.deepEqual(server.requests, []);
});

test("connectTimeout does not bound the answer, and a timeout names the origin", async (t) => {
  const server = await origin(t, ({ url }) => url === "/slow" ? sleep(500).then(() => reply()) : undefined);
  assert.equal(await clientFor(t, { connectTimeout: 300 }).getContent(`${server.url}/slow`), "ok");
  await assert.rejects(clientFor(t).get(server.url, { timeout: 200 }), {
    message: /127\.0\.0\.1.* 200 ms \(timeout\)/,
  });
});

test("a refused connection is an OsError", async (t) => {
  const listener = await listen({ port: 0 });
  listener.close();
  await sleep(20);
  const url = `http://127.0.0.1:${listener.address.port}/`;
  await assert.rejects(clientFor(t).get(url), { name: "OsError", code: "ECONNREFUSED" });
});

test("timeout bounds each stall, not the call, and waiting for the caller does not count", async (t) => {
  const dripping = await origin(t, async (_, wire) => {
    for (const byte of reply("dripping")) await sleep(15).then(() => wire.send(byte));
  });
  const large = await origin(t, ({ body }) => reply(body.repeat(MIB)));
  const client = clientFor(t, { timeout: 400 });
  const slowSource = (async function* () {
    yield "a";
    await sleep(600);
  })();
  const slowReader = client.post(large.url, "b").then((response) => sleep(600).then(() => response.text()));
  const texts = await Promise.all([
    client.getContent(dripping.url),
    client.postContent(large.url, slowSource),
    slowReader,
  ]);
  assert.deepEqual(texts.map(({ length }) => length), [8, MIB, MIB]);
});

test("a signal that has aborted dials nothing, and one that aborts a dial tells the transport", async (t) => {
  const signals = [];
  const client = clientFor(t, {
    transport: { connect: ({ signal }) => (signals.push(signal), new Promise(() => {})) },
  });
  const controller = new AbortController();
  const dialling = failure(client.get("http://site.test/", { signal: controller.signal }));
  controller.abort("why");
  assert.equal(await dialling, "why");
  assert.equal(await failure(client.get("http://site.test/", { signal: controller.signal })), "why");
  assert.deepEqual(signals.map(({ aborted }) => aborted), [true]);
});

test("an abort rejects the reading of a body that has arrived, but spares its connection and a read body", async (t) => {
  const server = await origin(t);
  const client = clientFor(t, { maxConnections: 1 });
  const controller = new AbortController();
  const [read, unread] = await Promise.all([1, 2].map(() => client.get(server.url, { signal: controller.signal })));
  await read.text();
  const other = client.getContent(server.url);
  controller.abort("late");
  assert.deepEqual([await read.text(), await failure(unread.text()), await other], ["ok", "late", "ok"]);
  assert.equal(server.wires.length, 1);
});

test("calls that share a signal share one listener, and remove it however they end", async (t) => {
  const answers = {
    "/plain": reply(),
    "/gzip": reply(gzipSync("ok"), { "Content-Encoding": "gzip" }),
    "/redirect": redirect(302, "/plain"),
    "/error": reply("no", {}, 500),
    "/broken": "nonsense",
    "/large": head(500, { "Content-Length": MIB }),
  };
  const server = await origin(t, ({ url }) => answers[url]);
  const transport = loopback();
  const client = clientFor(t, { transport, maxConnections: 4 });
  const { signal, listeners } = watchedController();
  const paths = Array(5).fill(Object.keys(answers)).flat();
  const calls = paths.map((path) => client.getContent(server.url + path, { signal }));
  assert.equal(listeners.size, 1);
  assert.equal((await Promise.allSettled(calls)).filter(({ value }) => value === "ok").length, 15);
  assert.equal(listeners.size, 0);
  client.close();
  assert.equal(transport.open.size, 0);
});
