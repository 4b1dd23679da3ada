import assert from "node:assert/strict";
import { test } from "node:test";
import { ProtocolError } from "../../mod.ts";
import {
  BINARY,
  bytesOf,
  CLOSE,
  closeFrame,
  collect,
  facingRawPeer,
  FIN,
  frame,
  MORE,
  next,
  PING,
  PONG,
  readFrame,
  TEXT,
  utf8,
} from "../support/websocket.ts";
import { toBytes, toText } from "../support/wire.ts";

const pattern = (size) => Uint8Array.from({ length: size }, (_, i) => i * 7 + (i >> 8));

for (const role of ["server", "client"]) {
  test(`a ${role} sends and receives each length encoding, and leaves the caller's bytes alone`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role);
    for (const size of [0, 1, 125, 126, 127, 131, 65535, 65536, 300_001]) {
      const data = pattern(size + 1).subarray(1);
      const original = toText(data);
      const [sent] = await Promise.all([readFrame(wire), ws.send(data)]);
      assert.deepEqual([sent.first, sent.key.length], [FIN | BINARY, role === "client" ? 4 : 0]);
      assert.ok(sent.payload === original && toText(data) === original, `${size} bytes sent`);
      await wire.send(frame(FIN | BINARY, original, key));
      const received = await next(ws);
      assert.ok(toText(received) === original, `${size} bytes received`);
      assert.equal(received.buffer.byteLength, size);
    }
  });

  test(`a ${role} joins fragments around a ping, even inside a character, and keeps a BOM`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role);
    const text = "\ufeffa\ufeff€😀";
    const fragments = [...utf8(text)].map((byte, i) => frame(i === 0 ? TEXT : MORE, byte, key));
    fragments.splice(2, 0, frame(FIN | PING, "there?", key), frame(FIN | PONG, "unasked", key));
    await wire.send(...fragments, frame(FIN, "", key), frame(FIN | TEXT, utf8(text), key));
    await wire.send(frame(BINARY, "", key), frame(MORE, "ab", key), frame(FIN, "c", key));
    assert.deepEqual([await next(ws), await next(ws), await next(ws)], [text, text, toBytes("abc")]);
    const { first, payload } = await readFrame(wire);
    assert.deepEqual([first, payload], [FIN | PONG, "there?"]);
  });

  const header = (first, short, rest, key) => String.fromCharCode(first, short | (key ? 0x80 : 0)) + rest;
  const faults = {
    "the wrong masking": [1002, (key) => frame(FIN | TEXT, "a", key ? "" : "abcd")],
    "a reserved bit": [1002, (key) => frame(FIN | 0x40 | TEXT, "a", key)],
    "an unknown data opcode": [1002, (key) => frame(FIN | 3, "", key)],
    "an unknown control opcode": [1002, (key) => frame(FIN | 11, "", key)],
    "a fragmented ping": [1002, (key) => frame(PING, "", key)],
    "a long ping": [1002, (key) => frame(FIN | PING, "a".repeat(126), key)],
    "a continuation of nothing": [1002, (key) => frame(FIN, "a", key)],
    "a message inside another": [1002, (key) => frame(TEXT, "a", key) + frame(FIN | TEXT, "b", key)],
    "a padded length": [1002, (key) => header(FIN | TEXT, 126, bytesOf(5, 2), key)],
    "a negative length": [1002, (key) => header(FIN | TEXT, 127, "\xff".repeat(8), key)],
    "half a close code": [1002, (key) => frame(FIN | CLOSE, "\x03", key)],
    ...Object.fromEntries(
      [0, 999, 1004, 1005, 1006, 1015, 2999, 5000].map((
        code,
      ) => [`close code ${code}`, [1002, (key) => closeFrame(code, "", key)]]),
    ),
    "a close reason that is not UTF-8": [1007, (key) => closeFrame(1000, "\xff", key)],
    "overlong UTF-8": [1007, (key) => frame(FIN | TEXT, "\xc0\xaf", key)],
    "text that ends inside a character": [1007, (key) => frame(TEXT, "\xe2", key) + frame(FIN, "\x82", key)],
    "the start of a surrogate, with more to come": [1007, (key) => frame(TEXT, "\xed", key) + frame(MORE, "\xa0", key)],
    "bad text in a frame that has not ended": [1007, (key) => frame(FIN | TEXT, "\xf4\x90....", key).slice(0, -4)],
    "endless empty fragments": [1008, (key) => frame(TEXT, "", key) + frame(MORE, "", key).repeat(2000)],
    "a length past 16 MiB, and nothing more": [1009, (key) => header(FIN | BINARY, 127, bytesOf(2 ** 24 + 1, 8), key)],
  };
  for (const [name, [code, bytes]] of Object.entries(faults)) {
    test(`a ${role} answers ${name} with ${code}, and throws after the good messages`, async (t) => {
      const { ws, wire, key } = await facingRawPeer(t, role);
      await wire.send(frame(FIN | TEXT, "good", key) + bytes(key));
      const { messages, error } = await collect(ws);
      assert.deepEqual(messages, ["good"]);
      assert.ok(error instanceof ProtocolError);
      assert.equal((await readFrame(wire)).code, code);
      assert.equal(await wire.rest(), "");
      assert.equal((await ws.closed).code, code);
    });
  }

  test(`a ${role} counts maxMessageSize over a message's fragments, and not its pings`, async (t) => {
    const { ws, wire, key } = await facingRawPeer(t, role, { maxMessageSize: 4 });
    await wire.send(frame(TEXT, "ab", key), frame(FIN | PING, "longer", key), frame(FIN, "cd", key));
    await wire.send(frame(TEXT, "abc", key), frame(MORE, "de", key).slice(0, 2));
    const { messages, error } = await collect(ws);
    assert.deepEqual([messages, error.code], [["abcd"], "MESSAGE_TOO_LARGE"]);
  });

  test(`a ${role}'s 1009 reaches a peer that sends the whole message before it reads`, async (t) => {
    const { wire, key } = await facingRawPeer(t, role, { maxMessageSize: 10 });
    await wire.send(header(FIN | BINARY, 127, bytesOf(2 ** 23, 8) + key, key), new Uint8Array(2 ** 23));
    assert.equal((await readFrame(wire)).code, 1009);
  });
}

test("a message may come in thousands of tiny fragments", async (t) => {
  const { ws, wire } = await facingRawPeer(t, "client");
  const text = "aé€😀".repeat(500);
  const fragments = [...utf8(text)].map((byte) => frame(MORE, byte, "") + frame(MORE, "", ""));
  await wire.send(frame(TEXT, "", "") + fragments.join("") + frame(FIN, "", ""));
  assert.equal(await next(ws), text);
});

test("a client masks each frame with a new key, past the end of a batch", async (t) => {
  const { ws, wire } = await facingRawPeer(t, "client");
  const keys = new Set();
  for (let i = 0; i < 2500; i++) ws.send("");
  for (let i = 0; i < 2500; i++) keys.add((await readFrame(wire)).key);
  assert.ok(keys.size > 2490, `${keys.size} different keys`);
});

test("send takes text, buffers and views, ping up to 125 bytes, and a bad argument sends nothing", async (t) => {
  const { ws, wire } = await facingRawPeer(t, "server");
  for (const bad of [undefined, null, 5, {}, [1]]) await assert.rejects(ws.send(bad), { code: "BAD_DATA" });
  await assert.rejects(ws.ping("é".repeat(63)), { name: "ValueError", code: "BAD_DATA" });
  const { buffer } = toBytes("abcd");
  await Promise.all([
    ws.send("é\ud800"),
    ws.send(buffer),
    ws.send(new DataView(buffer, 1, 2)),
    ws.ping(),
    ws.ping("p"),
  ]);
  const expected = [[TEXT, utf8("é\ufffd")], [BINARY, "abcd"], [BINARY, "bc"], [PING, ""], [PING, "p"]];
  const bytes = expected.map(([opcode, payload]) => frame(FIN | opcode, payload, "")).join("");
  assert.equal(await wire.take(bytes.length), bytes);
});
