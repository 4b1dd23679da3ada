import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../http/exchange/reader.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import {
  credit,
  DATA,
  data,
  END_STREAM,
  get,
  numberOf,
  post,
  reset,
  RST_STREAM,
  settings,
  startHttp2,
  WINDOW_UPDATE,
} from "../support/frames.ts";
import { deferred, sleep, toBytes, toText, until } from "../support/wire.ts";

const MIB = 2 ** 20;
const WINDOW = 128 * 1024;
const FULL = "x".repeat(16384);
const counting = (size) => Uint8Array.from({ length: size }, (_, i) => i % 251);
const sized = (req, res) => res.end(counting(Number(req.url.slice(1))));
const creditsOf = (peer, stream) =>
  peer.frames.filter(({ type, id }) => type === WINDOW_UPDATE && id === stream).reduce(
    (sum, { payload }) => sum + numberOf(payload),
    0,
  );

/** Sends full frames within the stream's window, and gives the most that the window has been. */
async function upload(peer, id, size) {
  let [window, widest] = [WINDOW, WINDOW];
  for (let sent = 0; sent < size;) {
    const count = Math.floor(Math.min(window, size - sent) / FULL.length);
    await peer.send(data(id, FULL).repeat(count));
    sent += count * FULL.length;
    await peer.sync();
    window += creditsOf(peer, id) - count * FULL.length;
    peer.frames = peer.frames.filter(({ type }) => type !== WINDOW_UPDATE);
    widest = Math.max(widest, window);
  }
  return widest;
}

test("a response keeps within both windows, and a write waits for them", async (t) => {
  let isWritten = false;
  const { connect } = await startHttp2(t, (req, res) => sized(req, res).then(() => isWritten = true));
  const peer = await connect({ window: 10 });
  let body = "";
  for (
    const [frames, total] of [[get(1, "/70000"), 10], [credit(1, 5), 15], [credit(1, MIB), 65535], [
      credit(0, 7),
      65542,
    ]]
  ) {
    await peer.send(frames);
    await peer.sync();
    assert.deepEqual([(body += peer.takeData(1)).length, isWritten], [total, false]);
  }
  await peer.send(credit(0, MIB));
  assert.equal(body + (await peer.message(1)).body, toText(counting(70000)));
  await until(() => isWritten);
});

test("a change of the initial window reaches open streams, and may take them below zero", async (t) => {
  const peer = await (await startHttp2(t, sized)).connect({ window: 0 });
  for (
    const [frames, size] of [[get(1, "/100"), 0], [settings({ window: 30 }), 30], [
      settings({ window: 10 }) + credit(1, 20),
      0,
    ], [credit(1, 3), 3]]
  ) {
    await peer.send(frames);
    await peer.sync();
    assert.equal(peer.takeData(1).length, size);
  }
});

test("overlapping writes keep their order, and trailers and an empty end need no window", async (t) => {
  const { connect } = await startHttp2(t, (req, res) => {
    for (const piece of ["ab", "", toBytes("cd"), "é"]) res.write(piece);
    return res.end(undefined, req.url === "/trailers" ? { a: "1" } : undefined);
  });
  const peer = await connect({ window: 1 });
  await peer.send(get(1), get(3, "/trailers"));
  await peer.sync();
  await peer.send(credit(1, 5), credit(3, 5));
  const [plain, trailed] = [await peer.message(1), await peer.message(3)];
  assert.deepEqual([plain.body, trailed.body, trailed.trailers], ["abcd\xc3\xa9", "abcd\xc3\xa9", [["a", "1"]]]);
});

test("streams take turns, and one with no window holds up no other", async (t) => {
  const peer = await (await startHttp2(t, sized)).connect({ window: 0 });
  await peer.send([1, 3, 5, 7].map((id) => get(id, `/${4 * 16384}`)).join(""));
  await peer.sync();
  await peer.send(credit(0, MIB) + [3, 5, 7].map((id) => credit(id, MIB)).join(""));
  const order = [];
  while (order.length < 12) order.push((await peer.next(({ type }) => type === DATA)).id);
  assert.equal(order.join(""), "357357357357");
});

test("an unread request gets no more window, holds up no other, and is whole when it is read", async (t) => {
  const go = deferred();
  const { connect } = await startHttp2(t, async (req, res) => {
    if (req.url === "/later") await go.promise;
    return res.end(await req.readAll());
  });
  const peer = await connect({ window: MIB });
  const body = toText(counting(WINDOW));
  await peer.send(credit(0, MIB), post(1, "/later"), ...body.match(/[^]{1,1000}/g).map((piece) => data(1, piece)));
  await peer.send(post(3), data(3, "abc", END_STREAM));
  assert.deepEqual([(await peer.message(3)).body, creditsOf(peer, 1)], ["abc", 0]);
  go.resolve();
  await peer.next(({ type, id }) => type === WINDOW_UPDATE && id === 1);
  await peer.send(data(1, "", END_STREAM));
  assert.equal((await peer.message(1)).body, body);
});

test("a stream that overruns its window is reset", async (t) => {
  const peer = await (await startHttp2(t, () => {})).connect();
  await peer.send(post(1), data(1, FULL).repeat(WINDOW / FULL.length), data(1, "x"));
  assert.equal(await peer.resetOf(1), "FLOW_CONTROL_ERROR");
});

test("the window of a reader that keeps up grows, to 8 MiB at most", async (t) => {
  const { connect } = await startHttp2(t, async (req, res) => {
    let size = 0;
    for await (const piece of req) size += piece.length;
    return res.json(size);
  });
  const peer = await connect();
  await peer.send(post(1));
  const widest = await upload(peer, 1, 16 * MIB);
  await peer.send(data(1, "", END_STREAM));
  assert.equal((await peer.message(1)).body, `${16 * MIB}`);
  assert.ok(widest > WINDOW && widest <= 8 * MIB, `${widest}`);
});

test("data for a stream that was reset gives the connection's window back", async (t) => {
  const peer = await (await startHttp2(t, () => {})).connect();
  await peer.sync();
  peer.frames = [];
  await peer.send(post(1, "/", ["Bad", ""]), data(1, FULL).repeat(512));
  await peer.sync();
  assert.deepEqual([creditsOf(peer, 0), peer.frames.filter(({ type }) => type === RST_STREAM).length], [8 * MIB, 1]);
});

test("after an early answer an upload may finish, and one that does not is asked to stop", async (t) => {
  const { connect, errors } = await startHttp2(t, (_, res) => res.end("early"));
  const peer = await connect();
  await peer.send(post(1), post(3, "/", ["content-length", `${8 * MIB}`]), post(5), post(7));
  await peer.send(data(1, "the rest", END_STREAM), reset(7));
  for (const id of [1, 3, 5]) assert.equal((await peer.message(id)).body, "early");
  assert.deepEqual([await peer.resetOf(3), await peer.resetOf(5), errors], ["NO_ERROR", "NO_ERROR", []]);
  assert.deepEqual(peer.frames.filter(({ type }) => type === RST_STREAM), []);
});

test("a request's unread data gives its window back once the handler is done with it", async (t) => {
  const go = deferred();
  const peer = await (await startHttp2(t, (_, res) => go.promise.then(() => void res.writeHead(403).end()))).connect();
  await peer.send(post(1), data(1, FULL).repeat(WINDOW / FULL.length));
  await peer.sync();
  go.resolve();
  assert.equal(numberOf((await peer.next(({ type, id }) => type === WINDOW_UPDATE && id === 1)).payload), MIB);
});

test("a successful early answer follows room for the rest, out of the connection's 16 MiB", async (t) => {
  const peer = await (await startHttp2(t, (_, res) => res.end().then(() => new Promise(() => {})))).connect();
  const rooms = [];
  for (const [id, size] of [[1, 3 * MIB], [3, 99 * MIB], [5, 99 * MIB], [7, 99 * MIB]]) {
    await peer.send(post(id, "/", ["content-length", `${size}`]));
    await peer.message(id);
    rooms.push(creditsOf(peer, id));
  }
  assert.deepEqual(rooms, [3 * MIB - WINDOW, 8 * MIB - WINDOW, 5 * MIB + 2 * WINDOW, 0]);
});

test("a reader that gives its piece's buffer away harms no stream that came in the same input", async (t) => {
  const { connect, errors } = await startHttp2(t, async (req, res) => {
    if (req.url === "/keep") return res.end(await sleep(0).then(() => req.readAll()));
    const { buffer } = await req.read();
    structuredClone(buffer, { transfer: [buffer] });
    return res.end();
  }, { transport: new MemoryTransport() });
  const peer = await connect();
  await peer.send(post(1, "/keep") + post(3) + data(1, "mine", END_STREAM) + data(3, "theirs", END_STREAM));
  assert.deepEqual([(await peer.message(1)).body, errors], ["mine", []]);
});

test("a window that has grown shrinks again for a reader that lags", async (t) => {
  const go = deferred();
  const { connect } = await startHttp2(t, (req, res) => res.end().then(() => go.promise).then(() => req.readAll()));
  const peer = await connect();
  await peer.send(post(1));
  await peer.message(1);
  assert.equal(creditsOf(peer, 1), 8 * MIB - WINDOW);
  await peer.send(data(1, FULL).repeat(2 * MIB / FULL.length));
  await peer.sync();
  peer.frames = [];
  go.resolve();
  assert.equal(numberOf((await peer.next(({ type, id }) => type === WINDOW_UPDATE && id === 1)).payload), MIB);
});

for (const [pace, wait, growth] of [["by an eighth after a short", 0, 7 * MIB / 8], ["fully after a long", 10, MIB]]) {
  test(`a window that has shrunk grows again ${pace} wait`, async (t) => {
    const go = deferred();
    const { connect } = await startHttp2(t, (req, res) => res.end().then(() => go.promise).then(() => req.readAll()));
    const peer = await connect();
    const nextCredit = async () =>
      numberOf((await peer.next(({ type, id }) => type === WINDOW_UPDATE && id === 1)).payload);
    await peer.send(post(1));
    await peer.message(1);
    await peer.send(data(1, FULL).repeat(2 * MIB / FULL.length));
    await peer.sync();
    peer.frames = [];
    const { now } = Date;
    let time = now();
    Date.now = () => time;
    try {
      go.resolve();
      assert.equal(await nextCredit(), MIB);
      time += wait;
      await peer.send(data(1, FULL).repeat(7 * MIB / 4 / FULL.length));
      assert.equal(await nextCredit(), 7 * MIB / 4 + growth);
    } finally {
      Date.now = now;
    }
  });
}

test("res.finished counts only the bytes that left, however the stream is lost", async (t) => {
  for (const leave of [(peer) => peer.send(reset(1)), (peer) => peer.wire.close()]) {
    const finished = deferred();
    const { connect } = await startHttp2(t, (_req, res) => {
      res.finished.then(finished.resolve);
      return res.end(counting(MIB));
    });
    const peer = await connect({ window: 1000 });
    await peer.send(get(1));
    await peer.next(({ type }) => type === DATA);
    await leave(peer);
    assert.deepEqual(await finished.promise, { complete: false, bytes: 1000 });
  }
});

test("res.finished counts nothing of a small answer that the socket refused", async (t) => {
  const finished = deferred();
  const { connect } = await startHttp2(t, async (req, res) => {
    res.finished.then(finished.resolve);
    bodyOf(req).inlet.socket.write = () => Promise.reject(new Error("Broken pipe"));
    await res.end("tea");
  }, { transport: new MemoryTransport() });
  await (await connect()).send(get(1));
  assert.deepEqual(await finished.promise, { complete: false, bytes: 0 });
});
