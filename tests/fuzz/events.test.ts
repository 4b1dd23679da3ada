import assert from "node:assert/strict";
import { test } from "node:test";
import { get, openEvents, readEvents } from "../../mod.ts";
import { fuzz } from "../support/fuzz.ts";
import { start } from "../support/server.ts";
import { toBytes } from "../support/wire.ts";
import fc from "fast-check";

const words = ["data", "data:", "event:", "id:", "retry:", ":", " ", "\n", "\n\n", "\r", "\r\n", "\0", "1", "a"];
const oddBytes = ["\xef\xbb\xbf", "\xc3\xa9", "\xf0\x9f", "\xff"];
const stream = fc.array(fc.constantFrom(...words, ...oddBytes), { size: "large" }).map((parts) => parts.join(""));

/** The events of `bytes`, cut into pieces of the given sizes, then the code of the error that ended them, if any. */
async function read(bytes, sizes, options) {
  const body = new ReadableStream({
    start(stream) {
      let at = 0;
      for (const size of sizes) stream.enqueue(bytes.slice(at, at += size));
      stream.enqueue(bytes.slice(at));
      stream.close();
    },
  });
  const seen = [];
  try {
    for await (const event of readEvents(new Response(body), options)) seen.push(event);
  } catch (error) {
    seen.push(error.code ?? assert.fail(error));
  }
  return seen;
}

/** The standard's steps, on the whole text at once. */
function model(bytes) {
  const events = [];
  let [data, event, id] = ["", "", ""];
  for (const line of new TextDecoder().decode(bytes).split(/\r\n|\r|\n/).slice(0, -1)) {
    const [, name, value] = /^([^:]*):? ?(.*)$/s.exec(line);
    if (name === "data") data += `${value}\n`;
    if (name === "event") event = value;
    if (name === "id" && !value.includes("\0")) id = value;
    if (line !== "") continue;
    if (data !== "") events.push({ event: event || "message", data: data.slice(0, -1), id });
    data = event = "";
  }
  return events;
}

test("any stream reads as the standard says, and meets its limit at the same place, however it is split", async () => {
  const sizes = fc.array(fc.nat(6), { size: "large" });
  const property = fc.asyncProperty(stream, sizes, fc.nat(30), async (text, sizes, maxEventSize) => {
    const bytes = toBytes(text);
    assert.deepEqual(await read(bytes, sizes), model(bytes));
    assert.deepEqual(await read(bytes, sizes, { maxEventSize }), await read(bytes, [], { maxEventSize }));
  });
  await fc.assert(property, fuzz(100));
});

test("any text arrives as the one event that it was sent as, or is refused", async (t) => {
  let events;
  const { server } = await start(t, (req, res) => void (events = openEvents(req, res)));
  const reader = readEvents(await get(server.url));
  const unit = fc.oneof(fc.constantFrom(...words, "\ufeff", "\u2028"), fc.string({ unit: "binary", maxLength: 1 }));
  const [text, short] = [fc.string({ unit }), fc.string({ unit, maxLength: 2 })];
  const property = fc.asyncProperty(text, short, short, async (data, event, id) => {
    const sent = events.send({ data, event, id });
    if (/[\0\r\n]/.test(event + id)) return assert.rejects(sent, { code: "BAD_EVENT" });
    const expected = { event: event || "message", data: data.replace(/\r\n?/g, "\n"), id };
    assert.deepEqual((await reader.next()).value, expected);
  });
  await fc.assert(property, fuzz(300));
  await events.close();
  assert.ok((await reader.next()).done);
});
