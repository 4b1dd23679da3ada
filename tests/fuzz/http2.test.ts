import assert from "node:assert/strict";
import { test } from "node:test";
import { ProtocolError } from "../../errors.ts";
import { FrameReader } from "../../http/http2/_frame_reader.ts";
import { HpackDecoder } from "../../http/http2/hpack/decoder.ts";
import { HpackEncoder, nameOf } from "../../http/http2/hpack/encoder.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import {
  block,
  credit,
  DATA,
  data,
  END_STREAM,
  frame,
  get,
  GOAWAY,
  headers,
  PADDED,
  ping,
  post,
  reset,
  settings,
  startHttp2,
} from "../support/frames.ts";
import { fuzz } from "../support/fuzz.ts";
import { toBytes, toText, until } from "../support/wire.ts";
import fc from "fast-check";

const text = (maxLength) => fc.uint8Array({ maxLength, size: "max" }).map(toText);
const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 500 })), { minLength: 1 });
const ids = fc.constantFrom(1, 3, 5, 7);
const anyFrame = fc.tuple(fc.nat(10), fc.nat(63), fc.nat(7), text(12)).map((parts) => frame(...parts));

function* piecesOf(whole, steps) {
  for (let at = 0, turn = 0; at < whole.length; turn++) yield whole.slice(at, at += steps[turn % steps.length]);
}

/** The frames up to any fault. A run of DATA is joined, since the reader gives it as it comes. */
function framesIn(pieces) {
  const reader = new FrameReader();
  const frames = [];
  try {
    for (const piece of pieces) {
      for (reader.feed(toBytes(piece)); reader.next();) {
        const { type, flags, streamId, size, bytes, start, end } = reader;
        const last = frames.at(-1);
        const before = type === DATA && last?.type === DATA && last.streamId === streamId && !(last.flags & END_STREAM)
          ? frames.pop()
          : { size: 0, payload: "" };
        frames.push({
          type,
          flags,
          streamId,
          size: before.size + size,
          payload: before.payload + toText(bytes.subarray(start, end)),
        });
      }
    }
  } catch (error) {
    assert.ok(error instanceof ProtocolError, error);
    frames.push(error.message);
  }
  return frames;
}

/** What a client might send, though not in that order. */
const plausibleFrame = fc.oneof(
  ids.map((id) => get(id)),
  fc.tuple(ids, fc.constantFrom("/", "/early", "/slow", "/throw", "/mute"), fc.option(fc.nat(4), { freq: 2 }))
    .map(([id, path, length]) => post(id, path, ...(length === null ? [] : [["content-length", `${length}`]]))),
  fc.tuple(ids, text(300), fc.nat(1)).map((parts) => data(...parts)),
  fc.tuple(ids, text(3), fc.nat(1)).map(([id, payload, end]) => data(id, `\x01${payload}\0`, PADDED | end)),
  ids.map((id) => headers(id, block([["a", "b"]]), END_STREAM)),
  ids.map((id) => reset(id)),
  fc.tuple(fc.oneof(ids, fc.constant(0)), fc.nat(100)).map((parts) => credit(...parts)),
  fc.record({ window: fc.nat(100), tableSize: fc.nat(100) }).map(settings),
  fc.constant(ping()),
);
const frames = fc.array(fc.oneof({ arbitrary: plausibleFrame, weight: 12 }, { arbitrary: anyFrame, weight: 1 }), {
  maxLength: 16,
  size: "max",
});

test("frames read the same however they are split", () => {
  fc.assert(
    fc.property(frames, sizes, (parts, steps) => {
      assert.deepEqual(framesIn(piecesOf(parts.join(""), steps)), framesIn([parts.join("")]));
    }),
    fuzz(300),
  );
});

test("what HPACK encodes decodes the same, while the table changes size", () => {
  const name = fc.oneof(
    fc.constantFrom(":status", ":path", "a", "b", "cookie", "date"),
    fc.stringMatching(/^[a-z-]{1,20}$/),
  );
  const value = fc.oneof(fc.constantFrom("", "/", "200", "same"), fc.string({ maxLength: 200, size: "max" }), text(40));
  const step = fc.tuple(
    fc.array(fc.constantFrom(0, 80, 300, 4096, 9999), { maxLength: 2 }),
    fc.array(fc.tuple(name, value)),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 20, size: "max" }), (steps) => {
      const [encoder, decoder] = [new HpackEncoder(), new HpackDecoder()];
      for (const [limits, pairs] of steps) {
        for (const limit of limits) encoder.limitTable(limit);
        encoder.begin();
        for (const [name, value] of pairs) encoder.add(nameOf(name), value);
        assert.deepEqual(decoder.decode(encoder.bytes, 0, encoder.size).map(({ name, value }) => [name, value]), pairs);
      }
    }),
    fuzz(100),
  );
});

test("any block decodes, whatever lies around it, or is a compression error", () => {
  const coded = text(8).map((bytes) => `\x41${String.fromCharCode(0x80 + bytes.length + 1)}${bytes}\xff`);
  const outcome = (before, bytes, after) => {
    try {
      return new HpackDecoder().decode(toBytes(before + bytes + after), before.length, before.length + bytes.length);
    } catch (error) {
      assert.equal(error.code, "HTTP2_COMPRESSION_ERROR", error);
    }
  };
  fc.assert(
    fc.property(text(3), fc.oneof(text(12), coded), text(6), (before, bytes, after) => {
      assert.deepEqual(outcome(before, bytes, after), outcome("", bytes, ""));
    }),
    fuzz(1000),
  );
});

test("whatever frames come, the server blames only the client, and lets go of every handler and socket", async (t) => {
  let running = 0;
  const handler = async (req, res) => {
    running++;
    try {
      if (req.url === "/early") return await res.end("early");
      if (req.url === "/mute") return await new Promise((resolve) => req.signal.addEventListener("abort", resolve));
      if (req.url === "/slow") await new Promise(setImmediate);
      for await (const piece of req) await res.write(piece);
      if (req.url === "/throw") throw new ProtocolError("PLANNED", "planned");
      await res.end("done", { a: "b" });
    } finally {
      running--;
    }
  };
  const { connect, errors, server } = await startHttp2(t, handler, {
    transport: new MemoryTransport(),
    http2: { maxStreams: 3 },
  });
  const opening = fc.constantFrom(
    "",
    post(1) + post(3, "/slow") + post(5, "/throw"),
    post(1, "/early") + post(3, "/mute"),
  );
  await fc.assert(
    fc.asyncProperty(opening, frames, sizes, async (first, parts, steps) => {
      const peer = await connect();
      await peer.send(...piecesOf(first + parts.join(""), steps));
      // It answers, or has said why not.
      await peer.sync().catch(() => assert.ok(peer.frames.some(({ type }) => type === GOAWAY)));
      assert.ok(!peer.frames.some(({ type, error }) => type === GOAWAY && error === "INTERNAL_ERROR"));
      peer.wire.close();
      await until(() => running === 0 && server.connections === 0);
      for (const error of errors.splice(0)) {
        assert.match(error.name, /^(Protocol|Http|ReadAborted|WriteAborted)Error$/, error);
      }
    }),
    fuzz(150),
  );
});

test("bodies come back whole through any windows and any split", async (t) => {
  const echo = async (req, res) => {
    for await (const piece of req) res.write(piece);
    await res.end();
  };
  const { connect } = await startHttp2(t, echo, { transport: new MemoryTransport() });
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(ids, text(200))),
      fc.integer({ min: 1, max: 300 }),
      sizes,
      async (pieces, window, steps) => {
        const peer = await connect({ window });
        const all = [1, 3, 5, 7];
        const sent = [
          ...all.map((id) => post(id)),
          ...pieces.map((piece) => data(...piece)),
          ...all.map((id) => data(id, "", END_STREAM)),
        ];
        await peer.send(...piecesOf(sent.join(""), steps));
        for (const stream of all) {
          let body = "";
          for (let isEnd = false; !isEnd;) {
            const { type, flags, payload } = await peer.next(({ id }) => id === stream);
            isEnd = (flags & END_STREAM) !== 0;
            if (type !== DATA || payload === "") continue;
            assert.ok(payload.length <= window);
            body += payload;
            await peer.send(credit(stream, payload.length));
          }
          assert.equal(body, pieces.filter(([id]) => id === stream).map(([, piece]) => piece).join(""));
        }
        peer.wire.close();
      },
    ),
    fuzz(50),
  );
});
