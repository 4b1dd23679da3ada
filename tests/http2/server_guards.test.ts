// What the server does about a client that breaks the protocol, floods it or stalls.
import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import {
  ACK,
  block,
  CONTINUATION,
  credit,
  DATA,
  data,
  END_HEADERS,
  END_STREAM,
  frame,
  FramePeer,
  get,
  HEADERS,
  headers,
  PADDED,
  PING,
  ping,
  post,
  PREFACE,
  PRIORITY,
  pseudo,
  PUSH_PROMISE,
  reset,
  RST_STREAM,
  SETTINGS,
  settings,
  startHttp2,
  word,
} from "../support/frames.ts";
import { deferred, sleep, until } from "../support/wire.ts";

const echo = async (req, res) => res.end(await req.readAll());
const inMemory = (options) => ({ transport: new MemoryTransport({ bufferSize: 4096 }), ...options });
const streams = (count, make, first = 1) => Array.from({ length: count }, (_, i) => make(first + 2 * i)).join("");

/** Pings every 10 ms until `promise` settles. */
function whilePinging(peer, promise) {
  const timer = setInterval(() => peer.send(ping()).catch(() => {}), 10);
  return promise.finally(() => clearInterval(timer));
}

test("a breach of the framing gets a GOAWAY that names it, and the connection closes", async (t) => {
  const { connect, errors } = await startHttp2(t, echo);
  const breaches = {
    PROTOCOL_ERROR: [
      data(0, "a"),
      data(1, "a"),
      get(2),
      reset(1),
      credit(1, 1),
      credit(0, 0),
      frame(PING, 0, 1, "12345678"),
      frame(PUSH_PROMISE, END_HEADERS, 1, word(2)),
      frame(CONTINUATION, END_HEADERS, 1),
      frame(HEADERS, 0, 1) + ping(),
      frame(HEADERS, 0, 1) + frame(CONTINUATION, 0, 3),
      post(1) + data(1, "\x02a", PADDED),
      settings({ push: 2 }),
      settings({ frameSize: 16383 }),
      frame(PRIORITY, 0, 1, `${word(1)}\0`),
    ],
    FRAME_SIZE_ERROR: [
      data(1, "a".repeat(16385)),
      ping("short"),
      frame(PRIORITY, 0, 1, "1234"),
      frame(SETTINGS, 0, 0, "12345"),
      frame(SETTINGS, ACK, 0, "123456"),
      post(1) + data(1, "", PADDED),
    ],
    FLOW_CONTROL_ERROR: [
      credit(0, 2 ** 31 - 1),
      settings({ window: 2 ** 31 }),
      post(1) + credit(1, 1) + settings({ window: 2 ** 31 - 1 }),
    ],
    COMPRESSION_ERROR: [headers(1, "\x80"), headers(1, "\xbe"), headers(1, "\x82\x20"), headers(1, "\0\x05a")],
    STREAM_CLOSED: [post(3) + get(1), post(1) + reset(1) + get(1)],
  };
  for (const [error, cases] of Object.entries(breaches)) {
    for (const frames of cases) {
      const peer = await connect();
      await peer.send(frames);
      assert.deepEqual(
        [(await peer.goAway()).error, await peer.wire.rest()],
        [error, ""],
        JSON.stringify(frames.slice(0, 40)),
      );
      assert.ok(errors.splice(0).some(({ code }) => code === `HTTP2_${error}`));
    }
  }
});

test("the preface must be whole, and settings must follow it", async (t) => {
  const { open } = await startHttp2(t, echo);
  for (const start of [PREFACE.replace("SM", "sm") + settings(), PREFACE + ping()]) {
    assert.equal((await new FramePeer(await open(start)).goAway()).error, "PROTOCOL_ERROR");
  }
});

test("a breach on one stream resets only that, and unknown frames are passed over", async (t) => {
  const peer = await (await startHttp2(t, (req, res) => req.url === "/ok" ? res.end() : undefined)).connect();
  const breaches = [
    [(id) => get(id) + data(id, "a"), "STREAM_CLOSED"],
    [(id) => get(id) + get(id), "STREAM_CLOSED"],
    [(id) => post(id) + reset(id) + data(id, "a"), "STREAM_CLOSED"],
    [(id) => post(id) + headers(id, block([["a", "1"]])), "PROTOCOL_ERROR"],
    [(id) => post(id) + headers(id, block([[":path", "/"]]), END_STREAM), "PROTOCOL_ERROR"],
    [(id) => post(id) + credit(id, 0), "PROTOCOL_ERROR"],
    [(id) => post(id) + credit(id, 2 ** 31 - 1), "FLOW_CONTROL_ERROR"],
    [(id) => post(id) + frame(PRIORITY, 0, id, `${word(id)}\0`), "PROTOCOL_ERROR"],
  ];
  for (const [i, [frames, error]] of breaches.entries()) {
    await peer.send(frames(2 * i + 1));
    assert.equal(await peer.resetOf(2 * i + 1), error, `${frames}`);
  }
  await peer.send(frame(99, 255, 0, "new"), get(101, "/ok"));
  assert.equal((await peer.message(101)).status, 200);
});

test("past maxStreams a stream is refused, though its header still reaches the table", async (t) => {
  const handler = async (req, res) => res.end(`${req.fields.get("a")} ${await req.text()}`);
  const peer = await (await startHttp2(t, handler, { http2: { maxStreams: 2 } })).connect();
  assert.ok((await peer.next(({ type }) => type === SETTINGS)).payload.includes(`\0\x03${word(2)}`));
  await peer.send(
    post(1),
    post(3),
    headers(5, block(pseudo("POST")) + block([["a", "kept"]], "\x40")),
    data(5, "lost"),
  );
  assert.equal(await peer.resetOf(5), "REFUSED_STREAM");
  await peer.send(data(1, "", END_STREAM));
  await peer.message(1);
  await peer.send(headers(7, `${block(pseudo("POST"))}\xbe`), data(7, "again", END_STREAM));
  assert.equal((await peer.message(7)).body, "kept again");
});

test("a stream that was reset counts until its handler ends, and one that was answered does not", async (t) => {
  const go = deferred();
  let started = 0;
  const handler = (req, res) => (started++, req.url === "/answer" && res.end(), go.promise);
  const peer = await (await startHttp2(t, handler, { http2: { maxStreams: 2 } })).connect();
  await peer.send(streams(3, (id) => get(id, "/answer")), get(7), get(9));
  await until(() => started === 5);
  await peer.send(reset(7), reset(9), get(11));
  assert.equal(await peer.resetOf(11), "REFUSED_STREAM");
  go.resolve();
  await peer.sync();
  await peer.send(get(13, "/answer"));
  assert.deepEqual([(await peer.message(13)).status, started], [200, 6]);
});

const floods = {
  "streams that are opened and reset at once": streams(3000, (id) => get(id) + reset(id)),
  "streams past the limit": streams(3000, (id) => get(id)),
  "malformed requests": streams(3000, (id) => headers(id, "", END_STREAM)),
  "streams that the server is made to reset": streams(3000, (id) => get(id) + credit(id, 0)),
  "data past the end of its stream": streams(3000, (id) => get(id) + data(id, "a")),
  "CONTINUATION frames": frame(HEADERS, 0, 1) + frame(CONTINUATION, 0, 1, block([["a", "b".repeat(16000)]])).repeat(12),
  "empty CONTINUATION frames": frame(HEADERS, 0, 1) + frame(CONTINUATION, 0, 1).repeat(3000),
  "empty DATA frames": post(1) + data(1, "").repeat(3000),
  "pings": ping().repeat(3000),
  "settings": settings().repeat(3000),
  "window updates": credit(0, 1).repeat(3000),
  "priorities": frame(PRIORITY, 0, 1, `${word(0)}\0`).repeat(3000),
  "unknown frames": frame(99, 0, 0).repeat(3000),
};
for (const [name, frames] of Object.entries(floods)) {
  test(`a flood of ${name} is refused`, async (t) => {
    let started = 0;
    const { connect, errors } = await startHttp2(t, () => (started++, new Promise(() => {})));
    const peer = await connect();
    await peer.send(frames);
    assert.equal((await peer.goAway()).error, "ENHANCE_YOUR_CALM");
    assert.deepEqual([errors.at(-1).code, started <= 100], ["HTTP2_ENHANCE_YOUR_CALM", true]);
  });
}

test("a client that pings, credits and resets in step with its requests is no flood", async (t) => {
  const peer = await (await startHttp2(t, (_, res) => res.end("a"))).connect();
  for (let first = 1; first < 3000; first += 100) {
    await peer.send(streams(50, (id) => get(id), first));
    await peer.next(({ type, id }) => type === DATA && id === first + 98);
    await peer.send(streams(50, (id) => ping() + credit(0, 1) + credit(id, 1) + reset(id), first));
    peer.frames = [];
  }
  await peer.sync();
  assert.deepEqual(peer.frames.filter(({ type }) => type !== PING), []);
});

test("a header that expands through HPACK gets a 431", async (t) => {
  const { exchange } = await startHttp2(t, echo);
  for (const [name, value] of [["cookie", "a".repeat(4000)], ["a".repeat(4000), ""], ["cookie", ""]]) {
    const text = block(pseudo()) + block([[name, value]], "\x40") + "\xbe".repeat(150_000);
    assert.equal((await exchange(headers(1, text, END_STREAM))).status, 431);
  }
});

test("a client that never reads is served no more, and is dropped at timeouts.write", async (t) => {
  let served = 0;
  const handler = (_, res) => (served++, res.writeHead(204, { "Set-Cookie": "~".repeat(8000) }).end());
  const { connect, server } = await startHttp2(t, handler, inMemory({ timeouts: { write: 100 } }));
  const peer = await connect();
  await whilePinging(
    peer,
    peer.send(streams(5000, (id) => get(id))).catch(() => {}).then(() => until(() => server.connections === 0)),
  );
  assert.ok(served > 0 && served <= 200, `${served}`);
});

test("a client that reads late gets every answer", async (t) => {
  const handler = (_, res) => res.writeHead(204, { "Set-Cookie": "~".repeat(8000) }).end();
  const peer = await (await startHttp2(t, handler, inMemory())).connect();
  const sending = peer.send(streams(300, (id) => get(id)));
  await sleep(30);
  for (let id = 1; id < 600; id += 2) assert.equal((await peer.message(id)).status, 204);
  await sending;
});

test("a window that never opens fails its stream at timeouts.write, whatever pings come", async (t) => {
  for (const window of [0, 2 ** 20]) {
    const { connect, errors } = await startHttp2(t, (_, res) => res.end(new Uint8Array(70_000)), {
      timeouts: { write: 100 },
    });
    const peer = await connect({ window });
    await peer.send(get(1));
    assert.equal(await whilePinging(peer, peer.resetOf(1)), "CANCEL");
    await until(() => errors[0]?.code === "WRITE_TIMEOUT");
  }
});

test("a client that trickles its request and never opens its window is dropped at timeouts.write too", async (t) => {
  const { connect } = await startHttp2(t, (_, res) => res.end("a"), { timeouts: { write: 100 } });
  const peer = await connect({ window: 0 });
  await peer.send(post(1));
  const trickle = setInterval(() => peer.send(data(1, "a")), 10);
  assert.equal(await peer.resetOf(1).finally(() => clearInterval(trickle)), "CANCEL");
});

test("a stalled body gets a 408 on its own stream, whatever else comes", async (t) => {
  const { connect, errors } = await startHttp2(t, echo, inMemory({ timeouts: { body: 150 } }));
  const peer = await connect();
  await peer.send(post(1), data(1, "a"), post(3));
  const trickle = setInterval(() => peer.send(data(3, "a") + data(1, "") + ping()), 10);
  const { status } = await peer.message(1).finally(() => clearInterval(trickle));
  await peer.send(data(3, "", END_STREAM));
  assert.deepEqual([status, errors[0].code, (await peer.message(3)).status], [408, "READ_TIMEOUT", 200]);
});

test("a header that trickles ends the connection at timeouts.header", async (t) => {
  const { connect, errors } = await startHttp2(t, () => {}, inMemory({ timeouts: { header: 100 } }));
  for (
    const [start, drop] of [[frame(HEADERS, 0, 3), frame(CONTINUATION, 0, 3, "\x82")], [
      headers(3, "a".repeat(16000)).slice(0, 9),
      "\x82",
    ]]
  ) {
    const peer = await connect();
    await peer.send(get(1) + start);
    const trickle = setInterval(() => peer.send(drop).catch(() => {}), 10);
    const { error } = await peer.goAway().finally(() => clearInterval(trickle));
    assert.deepEqual([error, errors.pop().code], ["ENHANCE_YOUR_CALM", "HEADER_TIMEOUT"]);
  }
});

test("a connection with no request closes at timeouts.header, and an idle one at keepAlive", async (t) => {
  const fresh = await startHttp2(t, echo, inMemory({ timeouts: { header: 100 } }));
  assert.equal(await (await fresh.open()).rest(), "");
  const unused = await fresh.connect();
  assert.deepEqual(await whilePinging(unused, unused.goAway()), { lastId: 0, error: "NO_ERROR" });

  const peer = await (await startHttp2(t, echo, inMemory({ timeouts: { keepAlive: 50 } }))).connect();
  await peer.send(get(1) + post(3));
  await sleep(150);
  await peer.send(data(3, "slow", END_STREAM), get(5));
  assert.deepEqual(await whilePinging(peer, peer.goAway()), { lastId: 5, error: "NO_ERROR" });
  assert.deepEqual([(await peer.message(3)).body, peer.frames.some(({ type }) => type === RST_STREAM)], [
    "slow",
    false,
  ]);
});
