import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { assertHas } from "../support/parsing.ts";
import { post, request, start } from "../support/server.ts";
import { sleep, until } from "../support/wire.ts";

const echo = async (req, res) => res.end(await req.readAll());
const ALL = { header: 100, body: 100, write: 100, keepAlive: 100 };
/** In memory, a peer and the clock share one event loop, so a busy machine cannot look like a stall. */
const inMemory = (options) => ({ transport: new MemoryTransport({ bufferSize: 4096 }), ...options });

test("a header that trickles gets a 408, on a new connection or a used one", async (t) => {
  const { open, errors } = await start(t, echo, inMemory({ timeouts: { header: 100 } }));
  for (const before of ["", request()]) {
    const wire = await open(`${before}GET / HTTP/1.1\r\nA: `);
    if (before) await wire.message();
    const trickle = setInterval(() => wire.send("a").catch(() => {}), 10);
    const answer = await wire.message().finally(() => clearInterval(trickle));
    assert.deepEqual([answer.status, await wire.rest(), errors.pop().code], [408, "", "HEADER_TIMEOUT"]);
  }
});

test("a connection that never speaks is closed at the header timeout, without a word", async (t) => {
  const { open, errors } = await start(t, echo, { timeouts: { header: 50 } });
  assert.deepEqual([await (await open()).rest(), errors], ["", []]);
});

test("an idle connection is closed at keepAlive, not at header, and blank lines do not keep it", async (t) => {
  const patient = await (await start(t, echo, inMemory({ timeouts: { header: 50, keepAlive: -1 } }))).open(request());
  const wire = await (await start(t, echo, inMemory({ timeouts: { keepAlive: 150 } }))).open(request());
  await Promise.all([patient.message(), wire.message()]);
  const trickle = setInterval(() => wire.send("\r\n").catch(() => {}), 10);
  assert.equal(await wire.rest().finally(() => clearInterval(trickle)), "");
  await patient.send(post("still here"));
  assert.equal((await patient.message()).body, "still here");
});

test("a stalled body gets a 408, and a slow one is read whole", async (t) => {
  const { open, errors } = await start(t, echo, inMemory({ timeouts: { body: 150 } }));
  const wire = await open(request("POST /", "Content-Length: 15"));
  for (let i = 0; i < 15; i++) await sleep(20).then(() => wire.send("x"));
  assert.equal((await wire.message()).body.length, 15);
  await wire.send(post("ab").slice(0, -1));
  assert.deepEqual([(await wire.message()).status, await wire.rest()], [408, ""]);
  assertHas(errors[0], { name: "TimeoutError", code: "READ_TIMEOUT" });
});

test("a body that stalls while it is drained closes the connection", async (t) => {
  const { open } = await start(t, (_req, res) => res.end(), { timeouts: { body: 50 } });
  const wire = await open(post("ab").slice(0, -1));
  assert.deepEqual([(await wire.message()).status, await wire.rest()], [200, ""]);
});

test("a client that takes nothing is cut off at the write timeout", async (t) => {
  const piece = new Uint8Array(65536);
  const { server, open, errors } = await start(t, async (_req, res) => {
    for (let i = 0; i < 10_000; i++) await res.write(piece);
  }, { timeouts: { write: 100 } });
  await open(request());
  await until(() => errors.length > 0 && server.connections === 0);
  assertHas(errors[0], { name: "TimeoutError", code: "WRITE_TIMEOUT" });
});

test("a slow reader of one large write is not cut off", async (t) => {
  const transport = new MemoryTransport({ bufferSize: 256 * 1024 });
  const body = new Uint8Array(16 * 256 * 1024);
  const { open } = await start(t, (_req, res) => res.end(body), { transport, timeouts: { ...ALL, write: 150 } });
  const wire = await open(request());
  await wire.head();
  for (let i = 0; i < 16; i++) assert.equal((await sleep(20).then(() => wire.take(256 * 1024))).length, 256 * 1024);
});

test("no timeout bounds a slow handler or a quiet event stream", async (t) => {
  const { ask } = await start(t, async (req, res) => {
    await sleep(250);
    await res.write(await req.text());
    await sleep(250);
    await res.end("b");
  }, inMemory({ timeouts: ALL }));
  assert.equal((await ask(post("a"))).body, "ab");
});

test("past maxConnections new connections are closed, until one leaves", async (t) => {
  const { server, open, ask } = await start(t, echo, { maxConnections: 2 });
  const [first] = [await open(), await open()];
  await until(() => server.connections === 2);
  assert.equal(await (await open()).rest(), "");
  first.close();
  await until(() => server.connections === 1);
  assert.equal((await ask()).status, 200);
});

test("a client that pipelines and never reads is served and read only so far, and goes on when it reads", async (t) => {
  let served = 0;
  let sent = 0;
  const wire = await (await start(t, (_req, res) => res.end(`${++served}`.padEnd(1000)), inMemory())).open();
  const sending = (async () => {
    for (; sent < 5000; sent += 100) await wire.send(request().repeat(100));
  })();
  await sleep(50);
  assert.ok(served > 0 && served < 100 && sent < 3000, `${served} served of ${sent}`);
  for (let i = 1; i <= 5000; i++) assert.equal(Number((await wire.message()).body), i);
  await sending;
});

test("a body that the handler does not read pushes back on the client", async (t) => {
  const wire = await (await start(t, () => {}, inMemory())).open(request("POST /", "Content-Length: 9999999"));
  let sent = 0;
  (async () => {
    for (; sent < 1_000_000; sent += 4096) await wire.send(new Uint8Array(4096));
  })().catch(() => {});
  await sleep(50);
  assert.ok(sent < 100_000, `${sent} bytes taken`);
});
