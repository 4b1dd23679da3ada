// Backpressure and the heartbeat. The network in memory holds a known number of bytes, which a kernel does not.
import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import {
  BINARY,
  closeFrame,
  collect,
  facingRawPeer,
  FIN,
  frame,
  next,
  PING,
  PONG,
  readFrame,
  TEXT,
} from "../support/websocket.ts";
import { sleep } from "../support/wire.ts";

const inMemory = (t, role, options = {}) => facingRawPeer(t, role, options, new MemoryTransport({ bufferSize: 4096 }));
const isPending = (promise, ms = 30) => Promise.race([promise.then(() => false), sleep(ms).then(() => true)]);
const numbered = (count, key) => Array.from({ length: count }, (_, i) => frame(FIN | TEXT, `${i}`, key)).join("");
const numbers = (count) => Array.from({ length: count }, (_, i) => `${i}`);

for (const role of ["server", "client"]) {
  test(`a ${role}'s send waits for a slow peer`, async (t) => {
    const { ws, wire } = await inMemory(t, role);
    const sent = ws.send(new Uint8Array(100_000));
    assert.ok(await isPending(sent));
    assert.ok(ws.bufferedAmount > 90_000);
    assert.equal((await readFrame(wire)).payload.length, 100_000);
    await sent;
    assert.equal(ws.bufferedAmount, 0);
  });

  for (const [bound, count, size] of [["count", 10_000, 0], ["size", 24, 65536]]) {
    test(`a ${role} stops reading at its queue's ${bound}, and loses nothing`, async (t) => {
      const { ws, wire, key } = await inMemory(t, role);
      const sent = wire.send(frame(FIN | BINARY, "x".repeat(size), key).repeat(count) + closeFrame(1000, "", key));
      assert.ok(await isPending(sent));
      assert.equal((await collect(ws)).messages.length, count);
    });
  }

  test(`a ${role} closes cleanly with a full queue, and what it kept has no gap`, async (t) => {
    const { ws, wire, key } = await inMemory(t, role);
    const sent = wire.send(numbered(5000, key));
    assert.ok(await isPending(sent));
    const closed = ws.close();
    assert.equal((await readFrame(wire)).code, 1000);
    await sent;
    await wire.end(closeFrame(1000, "", key));
    await closed;
    assert.equal((await ws.closed).code, 1000);
    assert.deepEqual((await collect(ws)).messages, numbers(1024));
  });

  test(`a ${role} that goes on iterating after close() gets every message`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role);
    ws.close();
    await wire.send(numbered(5000, key) + closeFrame(1000, "", key));
    assert.deepEqual((await collect(ws)).messages, numbers(5000));
  });

  test(`a ${role} holds few pongs for a peer that pings and never reads, and answers the last ping`, async (t) => {
    const { ws, wire, key } = await inMemory(t, role);
    await wire.send(frame(FIN | PING, "p".repeat(125), key).repeat(10_000), frame(FIN | PING, "last", key));
    await wire.send(frame(FIN | TEXT, "still read", key));
    assert.equal(await next(ws), "still read");
    assert.ok(ws.bufferedAmount < 140_000, `${ws.bufferedAmount} bytes wait`);
    while ((await readFrame(wire)).payload !== "last");
  });

  test(`a ${role}'s heartbeat keeps a peer that answers, and drops it once it stops`, async (t) => {
    const { ws, wire, key } = await inMemory(t, role, { heartbeat: 20 });
    for (let i = 0; i < 4; i++) {
      assert.equal((await readFrame(wire)).first, FIN | PING);
      await wire.send(frame(FIN | PONG, "", key));
    }
    const { error } = await collect(ws);
    assert.deepEqual([error.name, error.code, (await ws.closed).code], ["TimeoutError", "HEARTBEAT_TIMEOUT", 1006]);
  });
}

test("leaving the loop with a full queue closes cleanly", async (t) => {
  const { ws, wire, key } = await inMemory(t, "server");
  const sent = wire.send(numbered(5000, key));
  assert.ok(await isPending(sent));
  for await (const _ of ws) break;
  assert.equal((await readFrame(wire)).code, 1000);
  await sent;
  await wire.send(closeFrame(1000, "", key));
  assert.equal((await ws.closed).code, 1000);
});

test("overlapping reads get the messages in call order", async (t) => {
  const { ws, wire, key } = await inMemory(t, "server");
  const reads = [next(ws), next(ws), next(ws)];
  await wire.send(numbered(2, key) + closeFrame(1000, "", key));
  assert.deepEqual(await Promise.all(reads), ["0", "1", undefined]);
});

test("the heartbeat pauses while the queue is full", async (t) => {
  const { ws, wire, key } = await inMemory(t, "server", { heartbeat: 10 });
  await wire.send(numbered(1024, key));
  assert.ok(await isPending(ws.closed, 150));
  const { messages, error } = await collect(ws);
  assert.deepEqual([messages.length, error.code], [1024, "HEARTBEAT_TIMEOUT"]);
});

test("writes that the system takes do not hide a dead peer from the heartbeat", async (t) => {
  const { ws } = await facingRawPeer(t, "server", { heartbeat: 30 });
  while (await isPending(ws.closed, 2)) ws.send("anyone?");
  assert.equal((await ws.closed).code, 1006);
});

for (const option of ["heartbeat", "closeTimeout"]) {
  test(`${option} spares a peer that is slowly taking a large message`, async (t) => {
    const transport = new MemoryTransport({ bufferSize: 2 ** 18 });
    const { ws, wire } = await facingRawPeer(t, "server", { [option]: 100 }, transport);
    const sent = ws.send(new Uint8Array(2 ** 23));
    if (option === "closeTimeout") ws.close();
    for (let taken = 0; taken < 2 ** 23; await sleep(15)) taken += (await wire.socket.read()).length;
    await assert.doesNotReject(sent);
  });
}
