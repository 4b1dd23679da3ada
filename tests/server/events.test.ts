import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { get, openEvents, readEvents, serve } from "../../mod.ts";
import { request, start } from "../support/server.ts";
import { deferred, toBytes, until } from "../support/wire.ts";

/** Opens one stream, and gives both its ends. */
async function openStream(t, options, text = request()) {
  const opened = deferred();
  const started = await start(t, (req, res) => opened.resolve({ res, events: openEvents(req, res, options) }));
  const wire = await started.open(text);
  return { ...started, wire, ...await opened.promise };
}

async function collect(events) {
  const all = [];
  for await (const event of events) all.push(event);
  return all;
}

const message = (data, id = "") => ({ event: "message", data, id });
const streamOf = (pieces, more) =>
  new Response(
    new ReadableStream({
      pull: (stream) => pieces.length > 0 ? stream.enqueue(toBytes(pieces.shift())) : more ?? stream.close(),
      ...more,
    }),
  );

test("the header goes out at once, with the caller's fields", async (t) => {
  const fields = { "cache-control": "no-transform", "X-Id": "7" };
  const { wire, events } = await openStream(t, { fields }, request("GET /", "Last-Event-ID: \xc3\xa9"));
  const head = await wire.head();
  assert.deepEqual(["content-type", "cache-control", "x-id"].map(head.get), ["text/event-stream", "no-transform", "7"]);
  assert.equal(events.lastEventId, "é");
  assert.equal((await openStream(t)).events.lastEventId, undefined);
});

test("events are framed so that no text starts a field or an event", async (t) => {
  const { wire, events } = await openStream(t);
  events.send("a\n\nevent: b\rid: c\r\n d");
  events.send({ event: "e", id: 0, retry: 5, data: "" });
  events.send({ event: "ping" });
  events.send({ id: "" });
  await events.close();
  assert.deepEqual((await wire.message()).body.split("\n\n"), [
    "data: a\ndata: \ndata: event: b\ndata: id: c\ndata:  d",
    "event: e\nid: 0\nretry: 5\ndata: ",
    "event: ping\ndata: ",
    "id: ",
    "",
  ]);
});

test("a bad event is refused, and the stream goes on", async (t) => {
  const { wire, events, errors } = await openStream(t);
  const lines = [{ event: "a\ndata: b" }, { id: "a\rb" }, { id: "a\0" }, { id: NaN }, { retry: "1\n" }, { retry: -1 }];
  for (const bad of [...lines, undefined, 7, {}, ["a"], { data: {} }, { id: 1, name: "tea" }, new Uint8Array(1)]) {
    await assert.rejects(events.send(bad), { name: "ValueError", code: "BAD_EVENT" });
    assert.equal(errors.pop().code, "BAD_EVENT");
  }
  events.send("ok");
  events[Symbol.dispose]();
  assert.equal((await wire.message()).body, "data: ok\n\n");
  for (const options of [null, { heartbeat: 0 }, { heartbeat: "1s" }, { headers: {} }]) {
    assert.throws(() => openEvents(undefined, undefined, options), { code: "BAD_OPTION" });
  }
});

test("a quiet stream gets heartbeats", async (t) => {
  const { wire } = await openStream(t, { heartbeat: 10 });
  await wire.head();
  assert.equal(await wire.take(16), "3\r\n:\n\n\r\n".repeat(2));
});

test("the signal aborts however the stream ends, and later sends reject", async (t) => {
  const endings = [
    ({ wire }) => wire.close(),
    ({ wire }) => wire.end(),
    ({ events }) => events.close(),
    ({ res }) => res.end(),
    ({ server }) => server.close({ timeout: -1 }),
  ];
  for (const end of endings) {
    const stream = await openStream(t);
    const { events, errors } = stream;
    assert.equal(events.signal.aborted, false);
    await end(stream);
    await until(() => events.signal.aborted);
    events.send("nobody awaits this");
    await assert.rejects(events.send("late"), (error) => error === events.signal.reason);
    await events.close();
    if (end !== endings[0]) assert.equal((await stream.wire.message()).body, "");
    assert.deepEqual(errors, []);
  }
});

test("a stream opened for HEAD, or while the server closes, ends at once", async (t) => {
  assert.ok((await openStream(t, {}, request("HEAD /"))).events.signal.aborted);
  const arrived = deferred();
  const { server, ask } = await start(t, async (req, res) => {
    arrived.resolve();
    await until(() => req.closing.aborted);
    openEvents(req, res);
  });
  const [response] = await Promise.all([ask(), arrived.promise.then(() => server.close({ timeout: -1 }))]);
  assert.deepEqual([response.status, response.body], [200, ""]);
});

test("a loop that the end of its stream breaks is not logged", async (t) => {
  const [logged, { error }] = [[], console];
  console.error = (...words) => logged.push(words);
  t.after(() => console.error = error);
  let ended = 0;
  const server = await serve({ port: 0 }, async (req, res) => {
    const events = openEvents(req, res);
    try {
      while (true) await events.send("a").then(() => delay(5, 0, req.path === "/" ? {} : { signal: events.signal }));
    } finally {
      ended++;
    }
  });
  const responses = await Promise.all(["/", "/signal", "/", "/signal"].map((path) => get(server.url + path)));
  for (const response of responses.splice(2)) response.close();
  await Promise.all([server.close({ timeout: -1 }), ...responses.map((response) => response.text())]);
  await until(() => ended === 4);
  assert.deepEqual(logged, []);
});

test("bufferedAmount shows a client that does not read", async (t) => {
  const { server } = await start(t, (req, res) => void (events = openEvents(req, res)));
  let events;
  const response = await get(server.url);
  const sent = events.send("x".repeat(2 ** 25));
  await delay(50);
  assert.equal(events.bufferedAmount, 2 ** 25 + 8);
  response.readDiscard();
  await sent;
  assert.equal(events.bufferedAmount, 0);
});

test("the reader follows the standard, whole and byte by byte", async () => {
  const cases = [
    ["data: a\ndata:b\ndata:  c: d\n\n", [message("a\nb\n c: d")]],
    ["data: a\r\rdata: b\r\n\r\ndata: c\n\r", [message("a"), message("b"), message("c")]],
    ["\xef\xbb\xbfdata: \xef\xbb\xbf\xc3\xa9\xc3\n\n\xef\xbb\xbfdata: b\n\n", [message("\ufeffé\ufffd")]],
    ["data\n\ndata\ndata\n\n", [message(""), message("\n")]],
    [": note\nData: a\ndata : a\nother\n\n", []],
    ["event: a\n\ndata: b\n\nevent: c\nevent: d\ndata\n\n", [message("b"), { ...message(""), event: "d" }]],
    ["id: 1\n\ndata: a\n\nid: 2\0\ndata: b\n\nid\ndata: c\n\n", [message("a", "1"), message("b", "1"), message("c")]],
    ["data: a\n\ndata: cut\n", [message("a")]],
  ];
  for (const [text, expected] of cases) {
    assert.deepEqual(await collect(readEvents(streamOf([text]))), expected);
    assert.deepEqual(await collect(readEvents(streamOf([...text].flatMap((byte) => [byte, ""])))), expected);
  }
});

test("the reader keeps what a reconnection needs", async () => {
  const events = readEvents(new Response("retry: 20\nretry: 1s\nid: 1\n\nid: 2\ndata: cut"));
  assert.deepEqual([events.lastEventId, events.retry], ["", undefined]);
  await collect(events);
  assert.deepEqual([events.lastEventId, events.retry], ["1", 20]);
});

test("maxEventSize bounds one event, not the stream, and earlier events still arrive", async () => {
  const small = `${": beat\n".repeat(50)}data: 1234\n\n`.repeat(3);
  for (const large of ["data: 12345\n\n", "data\ndata\ndata\n", `:${"x".repeat(10)}`]) {
    const events = readEvents(streamOf([small + large]), { maxEventSize: 10 });
    for (let i = 0; i < 3; i++) assert.equal((await events.next()).value.data, "1234");
    await assert.rejects(events.next(), { name: "ProtocolError", code: "EVENT_TOO_LARGE" });
  }
  const endless = streamOf(Array(17).fill(new Uint8Array(2 ** 20)));
  await assert.rejects(collect(readEvents(endless)), { code: "EVENT_TOO_LARGE", message: /16777216/ });
});

test("leaving the loop closes either kind of response, even while a read waits", async (t) => {
  const streams = [];
  const { server } = await start(t, (req, res) => {
    streams.push(openEvents(req, res));
    streams.at(-1).send("a");
  });
  for await (const { data } of readEvents(await get(server.url))) if (data === "a") break;
  await readEvents(await get(server.url)).return();
  const waiting = readEvents(await get(server.url));
  await waiting.next();
  assert.deepEqual((await Promise.all([waiting.next(), waiting.return()])).map(({ done }) => done), [true, true]);
  await until(() => streams.every(({ signal }) => signal.aborted));

  const cancelled = deferred();
  for await (const _ of readEvents(streamOf(["data\n\n"], { cancel: cancelled.resolve }))) break;
  await cancelled.promise;
});

test("what is not a whole event stream is an error", async (t) => {
  const read = (...args) => collect(readEvents(new Response(...args)));
  await assert.rejects(read("data: a\n\n", { status: 429 }), { code: "ERROR_STATUS", status: 429 });
  await assert.rejects(collect(readEvents(Response.json({}))), { code: "NOT_AN_EVENT_STREAM" });
  assert.deepEqual(await read(null, { status: 204 }), []);
  assert.throws(() => readEvents(Promise.resolve()), { code: "BAD_DATA", message: /await it/ });
  assert.throws(() => readEvents(new Response(""), { maxEventSize: -1 }), { code: "BAD_OPTION" });
  const used = new Response("a");
  await used.text();
  assert.throws(() => readEvents(used), { code: "BODY_USED" });

  const { server } = await start(t, async (req, res) => {
    await openEvents(req, res).send("a");
    throw new Error("Out of tea");
  });
  await assert.rejects(collect(readEvents(await get(server.url))), { name: "ReadAbortedError" });
});
