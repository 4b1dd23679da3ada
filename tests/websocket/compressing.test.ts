// What netkit sends once permessage-deflate is agreed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { connectWebSocket } from "../../mod.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { facingDeflatingPeer, inflate, noise, RSV1 } from "../support/deflate.ts";
import { BINARY, CLOSE, echo, FIN, next, PING, readFrame, TEXT, utf8, webSocketServer } from "../support/websocket.ts";
import { toBytes, until } from "../support/wire.ts";

const TAKEOVER = { compress: { minSize: 0, contextTakeover: true } };
const LARGE = "many words, ".repeat(40_000);

async function sent({ ws, wire }, data) {
  return (await Promise.all([readFrame(wire), ws.send(data)]))[0];
}

for (const role of ["server", "client"]) {
  test(`a ${role} compresses from minSize on, each message by itself`, async (t) => {
    const pair = await facingDeflatingPeer(t, role);
    const small = await sent(pair, "a".repeat(1023));
    assert.deepEqual([small.first, small.payload.length], [FIN | TEXT, 1023]);
    for (const text of ["é".repeat(512), "é".repeat(512), LARGE, LARGE]) {
      const { first, payload } = await sent(pair, text);
      assert.ok(first === (FIN | RSV1 | TEXT) && payload.length < text.length / 10 && inflate(payload) === utf8(text));
    }
    assert.equal((await sent(pair, new Uint8Array(2000))).first, FIN | RSV1 | BINARY);
  });

  test(`a ${role} sends as they are pings, empty messages and what would not shrink`, async (t) => {
    const pair = await facingDeflatingPeer(t, role, { compress: { minSize: 0 } });
    for (const bytes of ["", noise(2000), noise(50_000)]) {
      const { first, payload } = await sent(pair, toBytes(bytes));
      assert.ok(first === (FIN | BINARY) && payload === bytes);
    }
    await pair.ws.ping("a".repeat(125));
    assert.equal((await readFrame(pair.wire)).first, FIN | PING);
  });

  test(`a ${role} refers to earlier messages only if both sides allow it`, async (t) => {
    const text = noise(1500);
    const pair = await facingDeflatingPeer(t, role, TAKEOVER);
    const frames = [await sent(pair, toBytes(text)), await sent(pair, ""), await sent(pair, toBytes(text))];
    assert.ok(frames[2].payload.length < 50);
    assert.equal(inflate([frames[0].payload, frames[2].payload]), text + text);

    const forbidden = await facingDeflatingPeer(t, role, TAKEOVER, `; ${role}_no_context_takeover`);
    for (let i = 0; i < 2; i++) {
      assert.equal(inflate((await sent(forbidden, toBytes(text + text))).payload), text + text);
    }
  });

  test(`a ${role} keeps within the window that its peer asks for`, async (t) => {
    for (const bits of [8, 9, 12]) {
      const text = noise(2 ** bits + 1).repeat(3) + "a".repeat(2000);
      for (const options of [{}, TAKEOVER]) {
        const pair = await facingDeflatingPeer(t, role, options, `; ${role}_max_window_bits=${bits}`);
        const { payload } = await sent(pair, toBytes(text));
        // The repeats lie just out of reach.
        assert.ok(payload.length > 2.5 * 2 ** bits, `${payload.length} bytes with ${bits} bits`);
        assert.equal(inflate(payload, { windowBits: bits, chunkSize: 64 }), text);
      }
    }
  });

  test(`a ${role} keeps call order behind a message that takes a while, up to its close`, async (t) => {
    const { ws, wire } = await facingDeflatingPeer(t, role);
    const reused = new Uint8Array(3).fill(0x61);
    const calls = [ws.send(LARGE), ws.send(reused), ws.ping("p"), ws.send("b".repeat(2000))];
    reused.fill(0);
    assert.equal(ws.bufferedAmount, LARGE.length + 2004);
    ws.close(4000);
    await Promise.all(calls);
    const frames = [];
    while (frames.at(-1)?.first !== (FIN | CLOSE)) frames.push(await readFrame(wire));
    const texts = frames.map(({ first, payload }) => first & RSV1 ? inflate(payload) : payload);
    assert.deepEqual(texts, [LARGE, "aaa", "p", "b".repeat(2000), "\x0f\xa0"]);
    assert.equal(ws.bufferedAmount, 0);
  });

  test(`a ${role}'s sends that wait to be compressed reject once the peer has gone`, async (t) => {
    for (const options of [{}, TAKEOVER]) {
      const { ws, wire } = await facingDeflatingPeer(t, role, options, "", new MemoryTransport());
      const calls = [ws.send(LARGE), ws.send(LARGE), ws.send("small")];
      wire.reset();
      for (const call of calls) await assert.rejects(call, { name: "WriteAbortedError" });
      assert.equal((await ws.closed).code, 1006);
      await until(() => ws.bufferedAmount === 0);
    }
  });
}

test("a loop of compressed sends lets the event loop turn", async (t) => {
  for (const options of [{}, TAKEOVER]) {
    const { ws } = await facingDeflatingPeer(t, "server", options, "", new MemoryTransport());
    let hasTurned = false;
    setImmediate(() => hasTurned = true);
    for (let i = 0; i < 50 && !hasTurned; i++) await ws.send(new Uint8Array(30_000));
    assert.ok(hasTurned);
  }
});

for (const contextTakeover of [false, true]) {
  test(`many connections echo large messages at once, with contextTakeover: ${contextTakeover}`, async (t) => {
    const compress = { contextTakeover };
    const server = await webSocketServer(t, echo, { compress });
    await Promise.all(Array.from({ length: 20 }, async (_, index) => {
      const ws = await connectWebSocket(server.url, { compress });
      const texts = [`${index} ☕ `.repeat(50_000), "short", `${index} ☕ `.repeat(300)];
      for (const text of texts) ws.send(text);
      for (const text of texts) assert.ok(await next(ws) === text);
      await ws.close();
      assert.equal((await ws.closed).code, 1000);
    }));
  });
}
