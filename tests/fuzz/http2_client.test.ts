import assert from "node:assert/strict";
import { test } from "node:test";
import { AsyncHttpClient } from "../../mod.ts";
import { socketPair } from "../../transport/memory/mod.ts";
import { pieces } from "../client/helpers.ts";
import { goAway, head, ok } from "../http2/client_helpers.ts";
import {
  block,
  credit,
  data,
  END_STREAM,
  ERRORS,
  frame,
  FramePeer,
  headers,
  PADDED,
  ping,
  PREFACE,
  reset,
  settings,
} from "../support/frames.ts";
import { fuzz } from "../support/fuzz.ts";
import { toText, Wire } from "../support/wire.ts";
import fc from "fast-check";

const IDS = [1, 3, 5, 7];
const text = (maxLength) => fc.uint8Array({ maxLength, size: "max" }).map(toText);
const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 500 })), { minLength: 1 });
const ids = fc.constantFrom(...IDS);
const errors = fc.constantFrom(...ERRORS);
const anyFrame = fc.tuple(fc.nat(10), fc.nat(63), fc.nat(9), text(12)).map((parts) => frame(...parts));

/** What a server might send, though not in that order. */
const plausibleFrame = fc.oneof(
  ids.map((id) => ok(id)),
  fc.tuple(ids, fc.constantFrom(100, 101, 103, 200, 204, 404), fc.option(fc.nat(4), { freq: 2 }), fc.nat(1))
    .map(([id, status, length, end]) =>
      head(id, status, length === null ? [] : [["content-length", `${length}`]], end)
    ),
  fc.tuple(ids, text(300), fc.nat(1)).map((parts) => data(...parts)),
  fc.tuple(ids, text(3), fc.nat(1)).map(([id, payload, end]) => data(id, `\x01${payload}\0`, PADDED | end)),
  ids.map((id) => headers(id, block([["a", "b"]]), END_STREAM)),
  fc.tuple(ids, fc.oneof(errors, fc.constant("REFUSED_STREAM"))).map((parts) => reset(...parts)),
  fc.tuple(fc.nat(8), errors).map((parts) => goAway(...parts)),
  fc.tuple(fc.oneof(ids, fc.constant(0)), fc.nat(100)).map((parts) => credit(...parts)),
  fc.record({ window: fc.nat(100), tableSize: fc.nat(100), maxStreams: fc.nat(5) }).map(settings),
  fc.constant(ping()),
);
const frames = fc.array(fc.oneof({ arbitrary: plausibleFrame, weight: 12 }, { arbitrary: anyFrame, weight: 1 }), {
  maxLength: 16,
  size: "max",
});

/** Starts four calls on one connection, has `script` play its server, and gives each call's body or error. */
async function converse(script) {
  const [near, far] = socketPair();
  let dials = 0;
  const refusal = Object.assign(new Error("No second connection"), { name: "Refusal" });
  const transport = { connect: () => dials++ === 0 ? Promise.resolve(near) : Promise.reject(refusal) };
  const client = new AsyncHttpClient({ http2: "prior-knowledge", transport });
  const calls = [
    {},
    { method: "POST", body: new Uint8Array(70_000) },
    { method: "POST", body: pieces("a", "b") },
    { method: "PUT", body: "c", headers: { Expect: "100-continue" } },
  ].map((options) => client.request("http://h/", options).then((it) => it.readAll()).then(toText, (error) => error));
  const peer = new FramePeer(new Wire(far));
  await peer.wire.take(PREFACE.length);
  await peer.send(settings());
  await peer.next(({ id }) => id === 7);
  const reading = peer.next(() => false).catch(() => {});
  await script(peer).catch((error) => assert.equal(error.name, "OsError", error));
  await far.closeWrite().catch(() => {});
  const results = await Promise.all(calls);
  await reading;
  assert.equal(near.closed, true);
  assert.ok(!peer.frames.some(({ error }) => error === "INTERNAL_ERROR"));
  client.close();
  return results;
}

async function sendSplit(peer, whole, steps) {
  for (let at = 0, turn = 0; at < whole.length; turn++) {
    await peer.send(whole.slice(at, at += steps[turn % steps.length]));
  }
}

test("whatever frames come, each call ends with a body or a typed error, and the socket is closed", async () => {
  const opening = fc.constantFrom("", IDS.map((id) => head(id)).join(""));
  await fc.assert(
    fc.asyncProperty(opening, frames, sizes, async (first, parts, steps) => {
      for (const result of await converse((peer) => sendSplit(peer, first + parts.join(""), steps))) {
        if (typeof result === "string") continue;
        assert.match(result.name, /^((Protocol|ReadAborted|WriteAborted)Error|Refusal)$/, result);
      }
    }),
    fuzz(150),
  );
});

test("each call gets its own bytes however they are mixed and split, and an error unless its stream ended", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(ids, text(200))), fc.subarray(IDS), sizes, async (parts, ended, steps) => {
      const sent = [
        ...IDS.map((id) => head(id)),
        ...parts.map((part) => data(...part)),
        ...ended.map((id) => data(id, "", END_STREAM)),
      ];
      const results = await converse((peer) => sendSplit(peer, sent.join(""), steps));
      const bodyOf = (stream) => parts.filter(([id]) => id === stream).map(([, piece]) => piece).join("");
      assert.deepEqual(
        results.map((result) => result.code ?? result),
        IDS.map((id) => ended.includes(id) ? bodyOf(id) : "READ_ABORTED"),
      );
    }),
    fuzz(60),
  );
});
