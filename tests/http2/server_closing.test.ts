import assert from "node:assert/strict";
import { test } from "node:test";
import { data, END_STREAM, frame, get, GOAWAY, post, startHttp2, word } from "../support/frames.ts";
import { until } from "../support/wire.ts";

const echo = async (req, res) => res.end(await req.readAll());

test("close sends GOAWAY, finishes the streams it has accepted and refuses later ones", async (t) => {
  const { connect, server, errors } = await startHttp2(t, echo);
  const peer = await connect();
  await peer.send(post(1), post(3));
  await peer.sync();
  const closed = server.close({ timeout: -1 });
  assert.deepEqual(await peer.goAway(), { lastId: 3, error: "NO_ERROR" });
  await peer.send(post(5), data(5, "late", END_STREAM), data(1, "one", END_STREAM), data(3, "two", END_STREAM));
  assert.equal(await peer.resetOf(5), "REFUSED_STREAM");
  assert.deepEqual([(await peer.message(1)).body, (await peer.message(3)).body], ["one", "two"]);
  assert.deepEqual([await peer.wire.rest(), peer.wire.error, errors], ["", undefined, []]);
  await closed;
});

test("close waits for no idle session, silent socket or answered upload", async (t) => {
  const timeouts = { header: -1, body: -1, keepAlive: -1 };
  const { connect, open, server } = await startHttp2(t, (_, res) => res.end(), { timeouts });
  const [idle, uploading] = [await connect(), await connect(), await open(), await open("PRI")];
  await Promise.all([idle.send(get(1)), idle.message(1), uploading.send(post(1)), uploading.message(1)]);
  await until(() => server.connections === 4);
  await server.close({ timeout: -1 });
  assert.deepEqual([await idle.goAway(), server.connections], [{ lastId: 1, error: "NO_ERROR" }, 0]);
});

test("req.closing tells a long response to end", async (t) => {
  const { connect, server } = await startHttp2(
    t,
    (req, res) => req.closing.addEventListener("abort", () => res.end("bye")),
  );
  const peer = await connect();
  await peer.send(get(1), get(3));
  await peer.sync();
  await server.close({ timeout: -1 });
  assert.deepEqual([(await peer.message(1)).body, (await peer.message(3)).body], ["bye", "bye"]);
});

test("at close's timeout, a response under way does not look complete", async (t) => {
  let signal;
  const { connect, server } = await startHttp2(t, (req, res) => ({ signal } = req, res.write("half")));
  const peer = await connect();
  await peer.send(get(1));
  await peer.sync();
  await server.close({ timeout: 20 });
  await assert.rejects(peer.message(1), /The connection ended/);
  assert.equal(signal.aborted, true);
});

test("after a client's GOAWAY its streams finish, and then the connection closes", async (t) => {
  const peer = await (await startHttp2(t, echo)).connect();
  await peer.send(post(1), frame(GOAWAY, 0, 0, word(0) + word(0)), data(1, "last", END_STREAM));
  assert.deepEqual([(await peer.message(1)).body, await peer.wire.rest()], ["last", ""]);
});

test("maxConnections counts sockets, not streams", async (t) => {
  const { connect, server } = await startHttp2(t, echo, { maxConnections: 1 });
  const peer = await connect();
  await peer.send(post(1), post(3), data(3, "b", END_STREAM));
  assert.deepEqual([(await peer.message(3)).body, server.connections], ["b", 1]);
});
