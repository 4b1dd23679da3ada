import assert from "node:assert/strict";
import { Buffer, isUtf8 } from "node:buffer";
import { test } from "node:test";
import fc from "fast-check";
import { ProtocolError } from "../../errors.ts";
import { Decoder } from "../../http/websocket/_decoder.ts";
import { headerSize, writeHeader, writeMaskedFrame } from "../../http/websocket/_frame.ts";
import { fuzz } from "../support/fuzz.ts";
import { BINARY, closeFrame, FIN, frame, MORE, PING, TEXT } from "../support/websocket.ts";
import { toBytes, toText } from "../support/wire.ts";

/** Cuts `whole` into pieces whose sizes go round `sizes`. */
function split(whole, sizes) {
  const pieces = [];
  for (let at = 0; at < whole.length;) pieces.push(whole.slice(at, at += sizes[pieces.length % sizes.length]));
  return pieces;
}

/**
 * The events up to a close frame or a fault. Pieces start at every alignment, for the word-wise unmasking. Two in three
 * are only lent, and are overwritten after one event or after all.
 */
function decode(pieces, isMasked, limit = Infinity) {
  const decoder = new Decoder(isMasked, limit);
  const events = [];
  try {
    for (const [i, piece] of pieces.entries()) {
      const bytes = toBytes("...".slice(0, i % 4) + piece).subarray(i % 4);
      const takeBack = () => (decoder.keep(), bytes.fill(0xff));
      decoder.push(bytes, i % 3 !== 2);
      for (let event; (event = decoder.next()) !== undefined;) {
        events.push(event);
        if (event.kind === "close") return events;
        if (i % 3 === 0) takeBack();
      }
      if (i % 3 !== 2) takeBack();
    }
  } catch (error) {
    assert.ok(error instanceof ProtocolError, error);
    assert.ok(Buffer.byteLength(error.close.reason) <= 123);
    events.push({ fault: error.message });
  }
  return events;
}

const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 700 })), { minLength: 1 });
const keys = fc.uint8Array({ minLength: 4, maxLength: 4 }).map(toText);
const messages = fc.oneof(
  fc.string({ unit: "binary", maxLength: 100, size: "max" }),
  fc.uint8Array({ maxLength: 600, size: "max" }),
);
const opcodeOf = (message) => typeof message === "string" ? TEXT : BINARY;

/** Fragmented messages with pings among them, and a close: `{ bytes, isMasked, events }`. */
const conversations = fc.tuple(
  fc.array(fc.tuple(messages, sizes, fc.boolean()), { maxLength: 4 }),
  fc.option(keys, { freq: 2, nil: "" }),
)
  .map(([parts, key]) => {
    let bytes = "";
    const events = [];
    for (const [message, sizes, pings] of parts) {
      const [first = "", ...others] = split(toText(Buffer.from(message)), sizes);
      bytes += frame(opcodeOf(message) | (others.length === 0 ? FIN : 0), first, key);
      if (pings && others.length > 0) {
        bytes += frame(FIN | PING, "ping", key);
        events.push({ kind: "ping", payload: toBytes("ping") });
      }
      bytes += others.map((piece, i) => frame(i === others.length - 1 ? FIN : MORE, piece, key)).join("");
      events.push(message);
    }
    events.push({ kind: "close", status: { code: 1000, reason: "bye" } });
    return { bytes: bytes + closeFrame(1000, "bye", key), isMasked: key !== "", events };
  });

test("valid frames give their messages, however they are fragmented and split", () => {
  fc.assert(
    fc.property(conversations, sizes, ({ bytes, isMasked, events }, sizes) => {
      for (const each of [[Infinity], [1], sizes]) assert.deepEqual(decode(split(bytes, each), isMasked), events);
    }),
    fuzz(150),
  );
});

test("damaged frames give the same events and fault at any split, and throw only ProtocolError", () => {
  const edits = fc.array(fc.tuple(fc.oneof(fc.nat(12), fc.nat()), fc.nat(2), fc.uint8Array({ maxLength: 3 })), {
    minLength: 1,
    maxLength: 4,
  });
  fc.assert(
    fc.property(
      conversations,
      edits,
      sizes,
      fc.constantFrom(200, 2 ** 24, Infinity),
      ({ bytes, isMasked }, edits, sizes, limit) => {
        for (const [position, removed, added] of edits) {
          const at = position % (bytes.length + 1);
          bytes = bytes.slice(0, at) + toText(added) + bytes.slice(at + removed);
        }
        const whole = decode([bytes], isMasked, limit);
        for (const each of [[1], sizes]) assert.deepEqual(decode(split(bytes, each), isMasked, limit), whole);
      },
    ),
    fuzz(400),
  );
});

test("what is written matches an independent encoder, and parses back", () => {
  const large = fc.integer({ min: 65530, max: 65540 }).map((size) => new Uint8Array(size).fill(size));
  const anySize = fc.oneof({ arbitrary: messages, weight: 15 }, { arbitrary: large, weight: 1 });
  fc.assert(
    fc.property(anySize, keys, fc.nat(3), (message, key, offset) => {
      const payload = toText(Buffer.from(message));
      const [opcode, size] = [opcodeOf(message), payload.length];
      const masked = new Uint8Array(offset + headerSize(size, true) + size).fill(0xff).subarray(offset);
      writeMaskedFrame(masked, opcode, message, size, Buffer.from(key, "latin1").readInt32BE());
      const header = new Uint8Array(headerSize(size, false)).fill(0xff);
      writeHeader(header, opcode, size);
      for (const [written, usedKey] of [[toText(masked), key], [toText(header) + payload, ""]]) {
        assert.equal(written, frame(FIN | opcode, payload, usedKey));
        assert.deepEqual(decode([written], usedKey !== ""), [message]);
      }
    }),
    fuzz(150),
  );
});

test("unfinished text is refused exactly when no more bytes could make it valid", () => {
  const edges = [0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5];
  const endings = ["", "\x80", "\x80\x80", "\xa0\x80", "\x80\x80\x80", "\x90\x80\x80"];
  const texts = fc.array(fc.constantFrom(...edges), { minLength: 1, maxLength: 5 }).map(toText);
  fc.assert(
    fc.property(texts, sizes, (text, sizes) => {
      const canBeValid = endings.some((ending) => isUtf8(toBytes(text + ending)));
      assert.equal(decode(split(frame(TEXT, text), sizes), true).length === 0, canBeValid);
    }),
    fuzz(2000),
  );
});
