import assert from "node:assert/strict";
import { test } from "node:test";
import { serve } from "../../mod.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { assertHas } from "../support/parsing.ts";
import { post, request, start } from "../support/server.ts";
import { deferred, dial, sleep, until } from "../support/wire.ts";

/** A server whose handler returns at once, and a `call` that gives the first request and response. */
async function holding(t, options) {
  const call = deferred();
  return { ...await start(t, (req, res) => call.resolve({ req, res }), options), call: call.promise };
}

test("close stops accepting, and closes idle and unused connections", async (t) => {
  const { server, open } = await start(t, (_req, res) => res.end());
  const [unused, idle] = [await open(), await open(request())];
  await idle.message();
  await Promise.all([server.close({ timeout: -1 }), server[Symbol.asyncDispose]()]);
  assert.deepEqual([await unused.rest(), await idle.rest(), server.connections], ["", "", 0]);
  await assert.rejects(dial(t, server), { code: "ECONNREFUSED" });
});

test("close lets a request in flight finish with Connection: close", async (t) => {
  const { server, open, call } = await holding(t);
  const wire = await open(post("ab").slice(0, -1));
  const { req, res } = await call;
  let closed = false;
  const closing = server.close().then(() => closed = true);
  await sleep(100);
  await wire.send(`b${request()}`);
  assert.deepEqual([closed, req.signal.aborted], [false, false]);
  await res.end(await req.text());
  const answer = await wire.message();
  assert.deepEqual([answer.body, answer.get("connection"), await wire.rest()], ["ab", "close", ""]);
  await closing;
});

test("close lets a response that has begun, and a header that has, finish", async (t) => {
  const gate = deferred();
  const handler = (_req, res) => res.write("a").then(() => gate.promise).then(() => res.end("b"));
  const { server, open } = await start(t, handler, { transport: new MemoryTransport() });
  const [begun, half] = [await open(request()), await open("GET / HT")];
  await begun.hasMore();
  await sleep(5);
  const closing = server.close({ timeout: -1 });
  await sleep(100);
  gate.resolve();
  await half.send("TP/1.1\r\nHost: h\r\n\r\n");
  for (const wire of [begun, half]) assert.deepEqual([(await wire.message()).body, await wire.rest()], ["ab", ""]);
  await closing;
});

test("close cuts off the rest at its timeout, which a second call can shorten", async (t) => {
  const { server, open, call } = await holding(t);
  const wire = await open(request());
  const { req, res } = await call;
  await res.write("part");
  await Promise.all([server.close({ timeout: -1 }), server.close({ timeout: 50 })]);
  await assert.rejects(wire.message(), /connection ended/);
  assert.equal(req.signal.aborted, true);
  await assert.rejects(res.end(), { name: "WriteAbortedError" });
});

test("close refuses a timeout that it would not honour, and the server goes on", async (t) => {
  const { server, ask } = await start(t, (_req, res) => res.end());
  for (const options of [500, { timeout: "1s" }]) await assert.rejects(server.close(options), { code: "BAD_OPTION" });
  assert.equal((await ask()).status, 200);
});

test("the signal option closes the server, or keeps it from starting", async (t) => {
  const controller = new AbortController();
  const { open } = await start(t, (_req, res) => res.end(), { signal: controller.signal });
  const wire = await open(request());
  await wire.message();
  controller.abort("enough");
  assert.equal(await wire.rest(), "");
  await assert.rejects(serve({ port: 0, signal: controller.signal }, () => {}), (reason) => reason === "enough");
});

for (const leave of ["close", "reset"]) {
  test(`a client's ${leave} fires the signal once, and writes come to reject`, async (t) => {
    const { server, open, call, errors } = await holding(t);
    const wire = await open(request());
    const { req, res } = await call;
    let aborts = 0;
    req.signal.addEventListener("abort", () => aborts++);
    wire[leave]();
    await until(() => aborts > 0);
    await assert.rejects(until(() => res.write("x")), { name: "WriteAbortedError", code: "WRITE_ABORTED" });
    res.end("unawaited");
    await until(() => server.connections === 0);
    assert.deepEqual([aborts, req.signal.reason.name, errors], [1, "ReadAbortedError", []]);
  });
}

test("a write that waits for a client rejects when it leaves, and the producer is cancelled once", async (t) => {
  let pulls = 0;
  let cancels = 0;
  const { open, errors } = await start(t, async (_req, res) => {
    const pull = (controller) => (pulls++, controller.enqueue(new Uint8Array(65536)));
    for await (const piece of new ReadableStream({ pull, cancel: () => void cancels++ })) await res.write(piece);
  });
  const wire = await open(request());
  await wire.head();
  await sleep(50);
  wire.close();
  await until(() => errors.length > 0);
  assert.deepEqual([errors[0].name, cancels, pulls < 1000], ["WriteAbortedError", 1, true]);
});

test("a half-close fires the signal, and the requests already received are still answered", async (t) => {
  const { open } = await start(t, async (req, res) => {
    await until(() => req.signal.aborted);
    await res.end(await req.text());
  });
  const wire = await open();
  await wire.end(post("a") + post("b"));
  assert.deepEqual([(await wire.message()).body, (await wire.message()).body, await wire.rest()], ["a", "b", ""]);
});

test("the signal does not fire once the response has ended", async (t) => {
  const { server, open, call } = await holding(t);
  const wire = await open(request());
  const { req: { signal }, res } = await call;
  await res.end();
  await wire.message();
  wire.close();
  await until(() => server.connections === 0);
  assert.equal(signal.aborted, false);
});

test("a reset frees the connection though its handler never returns", async (t) => {
  const called = deferred();
  const handler = () => new Promise(() => called.resolve());
  const { server, open } = await start(t, handler, { transport: new MemoryTransport() });
  const wire = await open(request());
  await called.promise;
  wire.reset();
  await until(() => server.connections === 0, 3000);
});

test("a response that its handler abandons when the client leaves does not keep the connection", async (t) => {
  const { server, open, call } = await holding(t);
  const wire = await open(request());
  const { req: { signal } } = await call;
  wire.close();
  await until(() => server.connections === 0);
  assertHas(signal, { aborted: true });
});
