// What a WebSocket shares with the program around it: memory, async context, timers and realms.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { Decoder } from "../../http/websocket/_decoder.ts";
import { acceptWebSocket, connectWebSocket, serve } from "../../mod.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { certificates } from "../support/certificates.ts";
import { facingDeflatingPeer, RSV1 } from "../support/deflate.ts";
import {
  BINARY,
  collect,
  echo,
  facingRawPeer,
  FIN,
  frame,
  next,
  readFrame,
  TEXT,
  webSocketServer,
} from "../support/websocket.ts";
import { deferred, toBytes } from "../support/wire.ts";
import vm from "node:vm";

/** Takes the buffer away, as a byte stream or a worker would. */
function transfer(message) {
  assert.equal(Object.getPrototypeOf(message), Uint8Array.prototype);
  assert.equal(message.buffer.byteLength, message.length);
  const moved = structuredClone(message, { transfer: [message.buffer] });
  assert.equal(message.length, 0);
  return moved;
}

const SIZES = [0, 0, 1, 64, 127, 128, 2048, 5000, 16_384, 65_536, 300_000, 3];
const ways = {
  plain: {},
  "over TLS": { secure: true },
  compressed: { compress: { minSize: 0, contextTakeover: true } },
};
for (const [name, { secure, compress }] of Object.entries(ways)) {
  test(`each message owns its buffer and can be transferred, ${name}`, async (t) => {
    const { ca, server: tls } = secure ? certificates() : {};
    const server = await webSocketServer(
      t,
      async (ws) => {
        for await (const message of ws) await ws.send(transfer(message));
      },
      { compress },
      { tls },
    );
    await Promise.all([1, 2].map(async (byte) => {
      const ws = await connectWebSocket(server.url, { compress, tls: secure && { ca } });
      for (const size of SIZES) ws.send(new Uint8Array(size).fill(byte));
      for (const size of SIZES) {
        const message = transfer(await next(ws));
        assert.ok(message.length === size && message.every((each) => each === byte));
      }
      await ws.close();
    }));
  });
}

// From outside this needs a turn of the event loop to fall at one exact point.
test("decoding goes on after the transfer of a message that was a whole read", () => {
  const decoder = new Decoder(false, Infinity);
  const decode = (bytes) => (decoder.push(toBytes(bytes)), decoder.next());
  assert.equal(decode("\x82\x7e\x10\x00"), undefined);
  transfer(decode("x".repeat(4096)));
  assert.equal(decoder.next(), undefined);
  assert.equal(decode(frame(FIN | TEXT, "after", "")), "after");
});

for (const role of ["server", "client"]) {
  test(`a ${role}'s empty messages share no buffer`, async (t) => {
    const { ws, wire, key } = await facingDeflatingPeer(t, role);
    const forms = [frame(FIN | RSV1 | BINARY, "", key), frame(BINARY, "", key) + frame(FIN, "", key)];
    const buffers = new Set();
    for (const form of [...forms, ...forms]) {
      await wire.send(form);
      buffers.add((await next(ws)).buffer);
    }
    assert.equal(buffers.size, 4);
  });

  test(`a ${role} sends buffers and views of another realm`, async (t) => {
    const { ws, wire } = await facingRawPeer(t, role);
    const bytes = "new Uint8Array([0, 104, 105, 0])";
    const sources = [`${bytes}.slice(1, 3).buffer`, `${bytes}.subarray(1, 3)`, `new DataView(${bytes}.buffer, 1, 2)`];
    for (const data of sources.map((source) => vm.runInNewContext(source))) {
      await Promise.all([ws.send(data), ws.ping(data)]);
      assert.deepEqual([(await readFrame(wire)).payload, (await readFrame(wire)).payload], ["hi", "hi"]);
    }
  });
}

test("each handler keeps its own async context, though clocks, batches and zlib's engines are shared", async (t) => {
  const storage = new AsyncLocalStorage();
  const options = { compress: true, heartbeat: 10_000 };
  const server = await storage.run(
    "server",
    () =>
      serve({ port: 0 }, (req, res) =>
        storage.run(`${storage.getStore()} ${req.url}`, async () => {
          const seen = new Set();
          const ws = await acceptWebSocket(req, res, {
            ...options,
            origin: () => seen.add(storage.getStore()).size > 0,
          });
          for await (const message of ws) {
            seen.add(storage.getStore());
            await ws.send(message);
            await ws.send([...seen.add(storage.getStore())].join());
          }
        })),
  );
  t.after(() => server.close({ timeout: 0 }));
  await Promise.all(Array.from({ length: 12 }, (_, id) =>
    storage.run(id, async () => {
      const ws = await connectWebSocket(`${server.url}/${id}`, options);
      for (const size of [1, 300_000, 1]) {
        await ws.send(new Uint8Array(size));
        await next(ws);
        assert.deepEqual([await next(ws), storage.getStore()], [`server /${id}`, id]);
      }
      ws.close();
      assert.equal(await ws.closed.then(() => storage.getStore()), id);
    })));
});

test("a send that waits for a batch rejects if the socket refuses it", async (t) => {
  const network = new MemoryTransport();
  let isRefusing = false;
  const refusing = (socket) => ({
    read: () => socket.read(),
    write: (data) => isRefusing ? Promise.reject(new Error("refused")) : socket.write(data),
    closeWrite: () => socket.closeWrite(),
    close: () => socket.close(),
  });
  const transport = { connect: async (options) => refusing(await network.connect(options)) };
  const server = await webSocketServer(t, echo, {}, { transport: network });
  const connect = () => connectWebSocket(server.url, { transport, closeTimeout: 10 });
  const sockets = await Promise.all(Array.from({ length: 30 }, connect));
  isRefusing = true;
  const results = await Promise.allSettled(sockets.map((ws) => ws.send("lost")));
  assert.deepEqual(results.map(({ reason }) => reason?.name), sockets.map(() => "WriteAbortedError"));
  await Promise.all(sockets.map((ws) => ws.closed));
});

/** Runs `use` with timers that never fire. */
async function withFrozenTimers(t, use) {
  t.mock.timers.enable({ apis: ["setTimeout", "setInterval", "setImmediate", "Date"] });
  try {
    await use();
  } finally {
    t.mock.timers.reset();
  }
}

test("under fake timers messages flow, and leaving the loop closes", async (t) => {
  await withFrozenTimers(t, async () => {
    const options = { compress: true, heartbeat: 1000 };
    const server = await webSocketServer(t, echo, options);
    await Promise.all([1, 2, 3].map(async () => {
      const ws = await connectWebSocket(server.url, options);
      for (const size of [1, 1, 2 ** 21]) {
        await ws.send(new Uint8Array(size));
        assert.equal((await next(ws)).length, size);
      }
      await ws.send("last");
      for await (const _ of ws) break;
      assert.equal((await ws.closed).code, 1000);
    }));
    await server.close();
  });
});

test("under fake timers a close gets past a program that has stopped taking messages", async (t) => {
  await withFrozenTimers(t, async () => {
    const accepted = deferred();
    const server = await webSocketServer(t, (ws) => (accepted.resolve(ws), next(ws)));
    const ws = await connectWebSocket(server.url);
    ws.send("taken"), ws.send("left");
    await ws.close(4000);
    assert.equal((await (await accepted.promise).closed).code, 4000);
    await server.close();
  });
});

test("a WebSocket left open under fake timers stops no later one's time limits", async (t) => {
  const options = { heartbeat: 30 };
  await withFrozenTimers(t, () => facingRawPeer(t, "client", options));
  const { ws } = await facingRawPeer(t, "client", options);
  assert.equal((await collect(ws)).error.code, "HEARTBEAT_TIMEOUT");
});
