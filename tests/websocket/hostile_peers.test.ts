// Peers that try to get round a limit or a time limit.
import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { BINARY, collect, facingRawPeer, FIN, frame, MORE, next, PING, PONG, TEXT } from "../support/websocket.ts";

const inMemory = (t, role, options) => facingRawPeer(t, role, options, new MemoryTransport({ bufferSize: 4096 }));

function keepSending(t, wire, bytes) {
  const timer = setInterval(() => wire.send(bytes).catch(() => {}), 2);
  t.after(() => clearInterval(timer));
}

for (const role of ["server", "client"]) {
  test(`a ${role}'s heartbeat drops a peer that talks and never reads`, async (t) => {
    const { ws, wire, key } = await inMemory(t, role, { heartbeat: 40 });
    keepSending(t, wire, frame(FIN | PONG, "", key));
    await assert.rejects(ws.send(new Uint8Array(100_000)), { code: "HEARTBEAT_TIMEOUT", message: /took nothing/ });
    assert.equal((await ws.closed).code, 1006);
  });

  test(`a ${role}'s heartbeat drops a peer that pings and never reads`, async (t) => {
    const { ws, wire, key } = await inMemory(t, role, { heartbeat: 40 });
    keepSending(t, wire, frame(FIN | PING, "p".repeat(125), key).repeat(20));
    assert.equal((await collect(ws)).error.code, "HEARTBEAT_TIMEOUT");
  });

  test(`a ${role}'s heartbeat drops a peer that fills the queue of a program that waits to send`, async (t) => {
    const { ws, wire, key } = await inMemory(t, role, { heartbeat: 100 });
    wire.send(frame(FIN | TEXT, "x".repeat(100), key).repeat(3000)).catch(() => {});
    await assert.rejects(async () => {
      for await (const message of ws) await ws.send(message);
    }, { code: "HEARTBEAT_TIMEOUT" });
  });

  test(`a ${role}'s heartbeat finds a peer that filled the queue and left`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role, { heartbeat: 100, closeTimeout: 20 });
    await wire.send(frame(FIN | TEXT, "", key).repeat(1024));
    wire.close();
    assert.equal((await ws.closed).code, 1006);
    assert.equal((await collect(ws)).messages.length, 1024);
  });

  for (const [name, first] of [["pings", FIN | PING], ["messages", FIN | TEXT]]) {
    test(`${name} do not put off a ${role}'s closeTimeout`, async (t) => {
      const { ws, wire, key } = await inMemory(t, role, { closeTimeout: 60 });
      keepSending(t, wire, frame(first, "x", key).repeat(50));
      wire.rest();
      await ws.close();
      assert.equal((await ws.closed).code, 1006);
    });
  }

  test(`a peer that goes on after its fault cannot keep a ${role}'s connection`, async (t) => {
    const { wire, key } = await inMemory(t, role, { closeTimeout: -1 });
    await wire.send(frame(FIN | 3, "", key));
    await assert.rejects(async () => {
      for (;;) await wire.send("more".repeat(1000)).then(() => new Promise((resolve) => setTimeout(resolve, 5)));
    }, { name: "OsError" });
  });

  test(`fragments with pings between them count towards a ${role}'s limits`, async (t) => {
    for (const [payload, code] of [["x", "MESSAGE_TOO_LARGE"], ["", "TOO_MANY_FRAGMENTS"]]) {
      const { ws, wire, key } = await facingRawPeer(t, role, { maxMessageSize: 1000 });
      await wire.send(frame(BINARY, "", key) + (frame(MORE, payload, key) + frame(FIN | PONG, "", key)).repeat(1100));
      assert.equal((await collect(ws)).error.code, code);
    }
  });
}

for (const [name, first] of [["pongs", FIN | PONG], ["pings", FIN | PING]]) {
  test(`a flood of ${name} lets the event loop turn`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, "server", {}, new MemoryTransport({ bufferSize: 2 ** 20 }));
    let hasTurned = false;
    setImmediate(() => hasTurned = true);
    await wire.send(frame(first, "", key).repeat(100_000) + frame(FIN | TEXT, "after", key));
    assert.deepEqual([await next(ws), hasTurned], ["after", true]);
  });
}
