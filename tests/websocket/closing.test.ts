import assert from "node:assert/strict";
import { test } from "node:test";
import { connectWebSocket } from "../../mod.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import {
  CLOSE,
  closeFrame,
  collect,
  echo,
  facingRawPeer,
  FIN,
  frame,
  next,
  rawClient,
  readFrame,
  TEXT,
  webSocketServer,
} from "../support/websocket.ts";
import { deferred, sleep, until } from "../support/wire.ts";

for (const role of ["server", "client"]) {
  test(`a ${role} that nobody iterates answers a close with its code, and keeps the messages before it`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role);
    await wire.send(frame(FIN | TEXT, "before", key) + closeFrame(4321, "bye", key) + frame(FIN | TEXT, "after", key));
    assert.equal((await readFrame(wire)).code, 4321);
    if (role === "client") await wire.end();
    assert.equal(await wire.rest(), "");
    assert.deepEqual(await ws.closed, { code: 4321, reason: "bye" });
    assert.deepEqual(await collect(ws), { messages: ["before"], error: undefined });
    await assert.rejects(ws.send("late"), { name: "WriteAbortedError", code: "CLOSED" });
  });

  test(`a ${role}'s pending next() may fail while the program awaits something else`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role);
    const pending = ws[Symbol.asyncIterator]().next();
    await wire.end(frame(FIN | TEXT, "cut short", key).slice(0, -1));
    await ws.closed;
    await sleep(10); // An unhandled rejection would be reported by now, and fail the test.
    await assert.rejects(pending, { name: "ReadAbortedError" });
  });

  test(`a ${role} answers a close with no code in kind, and reports 1005`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role);
    await wire.end(frame(FIN | CLOSE, "", key));
    const { first, payload } = await readFrame(wire);
    assert.deepEqual([first, payload, (await ws.closed).code], [FIN | CLOSE, "", 1005]);
  });

  test(`a ${role} closes once, after what it sent, and still receives until the answer`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role);
    ws.send("last");
    const closing = [ws.close(4000, "done"), ws.close(4001), ws[Symbol.asyncDispose]()];
    await assert.rejects(ws.send("late"), { code: "CLOSED" });
    assert.equal((await readFrame(wire)).payload, "last");
    assert.equal((await readFrame(wire)).payload, "\x0f\xa0done");
    await wire.send(frame(FIN | TEXT, "crossed", key));
    await wire.end(closeFrame(4000, "", key));
    await Promise.all(closing);
    assert.deepEqual((await collect(ws)).messages, ["crossed"]);
    assert.equal(await wire.rest(), "");
  });

  test(`a ${role} drops a peer that does not answer a close within closeTimeout`, async (t) => {
    const { ws, wire } = await facingRawPeer(t, role, { closeTimeout: 30 });
    await ws.close();
    assert.equal((await ws.closed).code, 1006);
    assert.equal((await readFrame(wire)).code, 1000);
    assert.equal(await wire.rest(), "");
  });

  for (const leave of ["close", "reset"]) {
    test(`a ${role} reports 1006 after a bare ${leave}, and calls left unawaited crash nothing`, async (t) => {
      const { ws, wire } = await facingRawPeer(t, role);
      ws.send(new Uint8Array(2 ** 24));
      wire[leave]();
      assert.deepEqual(await collect(ws), { messages: [], error: undefined });
      assert.deepEqual(await ws.closed, { code: 1006, reason: "" });
      ws.send("a"), ws.ping(), ws.close(), ws.close(1), ws.send(null);
      await sleep(10);
      await assert.rejects(ws.ping(), { name: "WriteAbortedError" });
    });
  }

  test(`a ${role} gives whole messages or a typed error wherever its input is cut`, async (t) => {
    const transport = new MemoryTransport();
    for (let cut = 0, length = 1; cut <= length; cut++) {
      for (const leave of ["close", "reset"]) {
        const { ws, wire, key } = await facingRawPeer(t, role, {}, transport);
        const parts = [frame(FIN | TEXT, "one", key), frame(TEXT, "t", key) + frame(FIN, "wo", key)];
        const bytes = parts.join("") + closeFrame(1000, "", key);
        const ends = [parts[0].length, parts.join("").length];
        length = bytes.length;
        await wire.send(bytes.slice(0, cut));
        wire[leave]();
        const { messages, error } = await collect(ws);
        assert.deepEqual(messages, ["one", "two"].filter((_, i) => cut >= ends[i]));
        assert.equal(error?.name, cut === 0 || cut === ends[0] || cut >= ends[1] ? undefined : "ReadAbortedError");
        assert.equal((await ws.closed).code, cut === length ? 1000 : 1006);
      }
    }
  });
}

for (const first of ["client", "server"]) {
  test(`after a close that the ${first} began, the client leaves it to the server to end TCP`, async (t) => {
    const { ws, wire } = await facingRawPeer(t, "client", { closeTimeout: -1 });
    if (first === "client") ws.close(4000);
    await wire.send(closeFrame(4000, "", ""));
    assert.equal((await readFrame(wire)).code, 4000);
    const rest = wire.rest();
    assert.deepEqual(await collect(ws), { messages: [], error: undefined });
    assert.equal(await Promise.race([rest, ws.closed, sleep(50).then(() => "waiting")]), "waiting");
    await wire.end(frame(FIN | TEXT, "too late", ""));
    assert.deepEqual([await rest, wire.error, (await ws.closed).code], ["", undefined, 4000]);
  });
}

test("the client ends TCP itself after closeTimeout, however much the server says, and keeps its code", async (t) => {
  const { ws, wire } = await facingRawPeer(t, "client", { closeTimeout: 50 });
  await wire.send(closeFrame(4000, "bye", ""));
  const chatter = setInterval(() => wire.send("noise").catch(() => {}), 5);
  t.after(() => clearInterval(chatter));
  assert.deepEqual(await ws.closed, { code: 4000, reason: "bye" });
  await wire.rest();
  assert.deepEqual(await collect(ws), { messages: [], error: undefined });
});

test("a bad close code or reason is refused, and the WebSocket stays open", async (t) => {
  const ws = await connectWebSocket((await webSocketServer(t)).url);
  for (const code of [0, 999, 1004, 1005, 1006, 1015, 2999, 5000, 1000.5, "1000", null]) {
    await assert.rejects(ws.close(code), { name: "ValueError", code: "BAD_CLOSE_CODE" });
  }
  for (const reason of ["é".repeat(62), 5]) await assert.rejects(ws.close(1000, reason), { code: "BAD_CLOSE_REASON" });
  await ws.send("open");
  assert.equal(await next(ws), "open");
  await ws.close(3000, "€".repeat(41));
  assert.deepEqual(await ws.closed, { code: 3000, reason: "€".repeat(41) });
});

for (const [name, last, code] of [["a close", closeFrame(1000), 1000], ["a fault", frame(FIN | 3), 1002]]) {
  test(`the echoes of the messages before ${name} go out before the close frame`, async (t) => {
    const wire = await rawClient(t, await webSocketServer(t));
    await wire.send(frame(FIN | TEXT, "a") + frame(FIN | TEXT, "b") + last);
    assert.deepEqual([(await readFrame(wire)).payload, (await readFrame(wire)).payload], ["a", "b"]);
    assert.equal((await readFrame(wire)).code, code);
  });
}

test("leaving the loop closes with 1000", async (t) => {
  const server = await webSocketServer(t, async (ws) => {
    for await (const _ of ws) break;
  });
  const ws = await connectWebSocket(server.url);
  await ws.send("enough");
  assert.equal((await ws.closed).code, 1000);
  await until(() => server.connections === 0);
});

test("a handler that throws inside its loop closes with 1011, and its error is logged", async (t) => {
  const log = t.mock.method(console, "error", () => {});
  const failure = new Error("secret");
  const server = await webSocketServer(t, async (ws) => {
    for await (const _ of ws) throw failure;
  });
  const ws = await connectWebSocket(server.url);
  await ws.send("boom");
  assert.deepEqual(await ws.closed, { code: 1011, reason: "" });
  assert.deepEqual(log.mock.calls.map((call) => call.arguments), [[failure]]);
  log.mock.restore();
});

test("server.close() closes with 1001, and cuts off a peer that does not answer", async (t) => {
  const accepted = [];
  const server = await webSocketServer(t, (ws) => accepted.push(ws), { closeTimeout: -1 });
  const polite = await connectWebSocket(server.url);
  const silent = await rawClient(t, server);
  const closing = server.close({ timeout: -1 });
  assert.equal((await polite.closed).code, 1001);
  assert.equal((await readFrame(silent)).code, 1001);
  assert.equal((await accepted[0].closed).code, 1001);
  await Promise.all([closing, server.close({ timeout: 0 })]);
  assert.equal((await accepted[1].closed).code, 1006);
});

const sendForever = async (ws) => {
  for (;;) await ws.send(new Uint8Array(65536));
};
const departures = {
  "breaks the protocol": [echo, (wire) => wire.send(frame(FIN | 3))],
  "leaves inside a message": [echo, (wire) => wire.end(frame(TEXT, "a"))],
  "misses the heartbeat": [echo, () => {}, { heartbeat: 20 }],
  "resets under a send": [sendForever, (wire) => wire.reset()],
  "closes and does not read": [sendForever, (wire) => wire.send(closeFrame(1000)), { closeTimeout: 20 }],
  "has closed before a send": [(ws) => ws.closed.then(() => ws.send("a")), (wire) => wire.send(closeFrame(1000))],
  "is sent away by server.close()": [sendForever, (wire, server) => (server.close(), wire.rest()), {
    closeTimeout: 20,
  }],
};
for (const [name, [use, act, options]] of Object.entries(departures)) {
  test(`the default onError is quiet when a handler throws because its peer ${name}`, async (t) => {
    const log = t.mock.method(console, "error", () => {});
    const thrown = deferred();
    const server = await webSocketServer(t, (ws) =>
      use(ws).catch((error) => {
        thrown.resolve(error);
        throw error;
      }), options);
    const wire = await rawClient(t, server);
    await act(wire, server);
    await thrown.promise;
    wire.close();
    await until(() => server.connections === 0);
    await sleep(5);
    assert.deepEqual(log.mock.calls.map((call) => call.arguments), []);
    log.mock.restore();
  });
}
