// What netkit receives once permessage-deflate is agreed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { deflate, deflateInTurn, facingDeflatingPeer, noise, RSV1 } from "../support/deflate.ts";
import {
  BINARY,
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
import { toText } from "../support/wire.ts";
import zlib from "node:zlib";

const TAKEOVER = { compress: { contextTakeover: true } };
const finished = (text) => toText(zlib.deflateRawSync(text));
const text = (payload, key) => frame(FIN | RSV1 | TEXT, payload, key);
const binary = (payload, key) => frame(FIN | RSV1 | BINARY, payload, key);
const HELLO = "\xf2\x48\xcd\xc9\xc9\x07\x00";
const HELLO_AGAIN = "\xf2\x00\x11\x00\x00";
const LARGE = "many words, ".repeat(40_000);

async function assertFault({ ws, wire }, bytes, code, closeCode) {
  wire.send(bytes).catch(() => {});
  const { messages, error } = await collect(ws);
  assert.deepEqual([messages.length, error?.name, error?.code], [0, "ProtocolError", code]);
  assert.deepEqual([(await readFrame(wire)).code, (await ws.closed).code], [closeCode, closeCode]);
}

for (const role of ["server", "client"]) {
  test(`a ${role} reads every form of RFC 7692's section 7.2.3, and what senders make of them`, async (t) => {
    const { ws, wire, key } = await facingDeflatingPeer(t, role, TAKEOVER);
    const forms = [
      [HELLO, "Hello"],
      [HELLO_AGAIN, "Hello"],
      ["\x00\x05\x00\xfa\xffHello\x00", "Hello"],
      ["\xf3\x48\xcd\xc9\xc9\x07\x00\x00", "Hello"],
      [HELLO_AGAIN, "Hello"],
      ["\xf2\x48\x05\x00\x00\x00\xff\xff\xca\xc9\xc9\x07\x00", "Hello"],
      ["\x00", ""],
      ["", ""],
      ["\x01", ""],
      [finished("no empty block"), "no empty block"],
      [finished("Hello") + HELLO_AGAIN, "HelloHello"],
      [finished(LARGE) + finished("Hello") + "\x00", `${LARGE}Hello`],
      [HELLO_AGAIN, "Hello"],
    ];
    await wire.send(forms.map(([payload]) => text(payload, key)).join(""));
    for (const [, message] of forms) assert.ok(await next(ws) === message, message.slice(0, 20));
  });

  test(`a ${role} keeps the order of plain, fragmented and large messages, and of the close after them`, async (t) => {
    const { ws, wire, key } = await facingDeflatingPeer(t, role);
    const payload = deflate(utf8("\ufeffhé😀"));
    const fragments = [...payload].map((byte, i) => frame(i === 0 ? RSV1 | TEXT : MORE, byte, key));
    await wire.send(text(deflate(LARGE), key) + frame(FIN | TEXT, "plain", key) + fragments.join(""));
    await wire.send(frame(FIN | PING, "between", key));
    const { first, payload: answer } = await readFrame(wire);
    assert.deepEqual([first, answer], [FIN | PONG, "between"]);
    await wire.end(frame(FIN, "", key) + text(deflate(LARGE), key) + closeFrame(1000, "", key));
    assert.deepEqual(await collect(ws), { messages: [LARGE, "plain", "\ufeffhé😀", LARGE], error: undefined });
  });

  test(`a ${role} follows references across messages of every size, and past plain ones`, async (t) => {
    const { ws, wire, key } = await facingDeflatingPeer(t, role, TAKEOVER);
    const block = noise(32_000);
    const texts = [
      block.slice(0, 9),
      block,
      block,
      block.repeat(10),
      block.slice(0, 99),
      noise(300_000) + block,
      block,
    ];
    for (const [index, payload] of (await deflateInTurn(texts)).entries()) {
      await wire.send(binary(payload, key) + frame(FIN | TEXT, "plain", key));
      const message = await next(ws);
      assert.ok(toText(message) === texts[index], `message ${index}`);
      message.fill(0);
      assert.equal(await next(ws), "plain");
    }
  });

  test(`a ${role} takes exactly maxMessageSize once inflated, even where that made it smaller`, async (t) => {
    for (const maxMessageSize of [0, 1000, 300_000]) {
      for (const options of [{}, TAKEOVER]) {
        const pair = await facingDeflatingPeer(t, role, { ...options, maxMessageSize });
        for (const bytes of [noise(maxMessageSize), "a".repeat(maxMessageSize)]) {
          await pair.wire.send(binary(deflate(bytes), pair.key));
          assert.ok(toText(await next(pair.ws)) === bytes);
        }
        await assertFault(pair, binary(deflate("a".repeat(maxMessageSize + 1)), pair.key), "MESSAGE_TOO_LARGE", 1009);
      }
    }
  });

  const megabyte = `${deflate("\0".repeat(2 ** 20))}\x00\x00\xff\xff`;
  const faults = {
    // Inflated to its end, this would be found corrupt.
    "a bomb, before the end of it": [(key) => binary(`${megabyte.repeat(200)}\xff`, key), "MESSAGE_TOO_LARGE", 1009],
    "empty blocks without end": [
      (key) => frame(RSV1 | TEXT, "", key) + frame(MORE, "\x00\x00\x00\xff\xff".repeat(10_000), key).repeat(30),
      "MESSAGE_TOO_LARGE",
      1009,
    ],
    "a flood of final blocks": [(key) => text("\x03\x00".repeat(300), key), "TOO_MANY_FRAGMENTS", 1008],
    "an unknown kind of block": [(key) => text("\xff\xff", key), "BAD_COMPRESSION", 1007],
    "a message that is cut short": [(key) => text("\x00\x40\x00\xbf\xffHello", key), "BAD_COMPRESSION", 1007],
    "a large message that is cut short": [
      (key) => binary(deflate(noise(300_000), { level: 0 }).slice(0, -100), key),
      "BAD_COMPRESSION",
      1007,
    ],
    "a large message that is corrupt": [(key) => binary(`${megabyte}\xff`, key), "BAD_COMPRESSION", 1007],
    "a reference to nothing": [(key) => text(HELLO_AGAIN, key), "BAD_COMPRESSION", 1007],
    "text that is not UTF-8": [(key) => text(deflate("\xc3\x28"), key), "BAD_UTF8", 1007],
    "large text that is not UTF-8": [(key) => text(deflate(`${LARGE}\xc3`), key), "BAD_UTF8", 1007],
    "a compressed ping": [(key) => frame(FIN | RSV1 | PING, HELLO, key), "BAD_FRAME", 1002],
    "the bit on a later fragment": [
      (key) => frame(RSV1 | TEXT, "", key) + frame(FIN | RSV1, HELLO, key),
      "BAD_FRAME",
      1002,
    ],
    "another reserved bit": [(key) => frame(FIN | RSV1 | 0x20 | TEXT, HELLO, key), "BAD_FRAME", 1002],
  };
  for (const [name, [make, code, closeCode]] of Object.entries(faults)) {
    test(`a ${role} closes with ${closeCode} for ${name}`, async (t) => {
      const pair = await facingDeflatingPeer(t, role, { maxMessageSize: 1_100_000 });
      await assertFault(pair, make(pair.key), code, closeCode);
    });
  }

  test(`a ${role} refuses a compressed message if the peer did not agree to any`, async (t) => {
    const pair = await facingRawPeer(t, role, { compress: true });
    await assertFault(pair, text(HELLO, pair.key), "BAD_FRAME", 1002);
  });

  test(`a ${role} keeps nothing of a peer that agreed to refer to nothing`, async (t) => {
    const pair = await facingDeflatingPeer(t, role, {}, "; server_no_context_takeover");
    await pair.wire.send(text(HELLO, pair.key));
    assert.equal(await next(pair.ws), "Hello");
    await assertFault(pair, text(HELLO_AGAIN, pair.key), "BAD_COMPRESSION", 1007);
  });
}

test("the queue of unread messages counts them once inflated", async (t) => {
  const { ws, wire, key } = await facingDeflatingPeer(t, "server");
  await wire.send(binary(deflate("a".repeat(200_000)), key).repeat(20) + frame(FIN | PING, "", key));
  let taken = 0;
  const takenAtPong = readFrame(wire).then(() => taken);
  for (; taken < 20; taken++) await next(ws);
  assert.ok(await takenAtPong >= 14);
});

for (const [name, size, count] of [["tiny messages", 1, 500], ["bombs", 2 ** 22, 8]]) {
  test(`one read full of ${name} lets the event loop turn`, async (t) => {
    const { ws, wire, key } = await facingDeflatingPeer(t, "server", {}, "", new MemoryTransport());
    await wire.send(binary(deflate("a".repeat(size)), key).repeat(count));
    await next(ws);
    let taken = 1;
    const takenAtTurn = new Promise((resolve) => setImmediate(() => resolve(taken)));
    for (; taken < count; taken++) await next(ws);
    assert.ok(await takenAtTurn < count / 2);
  });
}
