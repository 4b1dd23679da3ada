import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { AsyncHttpClient, NetkitError } from "../../mod.ts";
import { fuzz } from "../support/fuzz.ts";
import { toBytes, toText } from "../support/wire.ts";

const RESPONSE = toBytes("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok");
const byte = fc.nat(255);
const bytes = (length) => fc.array(byte, { minLength: length, maxLength: length });
const sizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1, maxLength: 5 });

const validReplies = fc.tuple(
  fc.constantFrom([5, 0], [5, 2, 1, 0]),
  fc.oneof(
    bytes(4).map((address) => [1, ...address]),
    bytes(16).map((address) => [4, ...address]),
    fc.array(byte, { maxLength: 255, size: "max" }).map((name) => [3, name.length, ...name]),
  ),
  bytes(2),
).map(([greeting, address, port]) => [...greeting, 5, 0, 0, ...address, ...port]);

/** What a call comes to when the proxy sends `replies` in pieces of `sizes`, and then answers an HTTP request. */
async function outcome(replies, sizes) {
  const input = [];
  for (let at = 0; at < replies.length; at += input.at(-1).length) {
    input.push(Uint8Array.from(replies.slice(at, at + sizes[input.length % sizes.length])));
  }
  let closed = false;
  const socket = {
    read: () => Promise.resolve(input.shift() ?? null),
    write: (data) => void (toText(data).startsWith("GET ") && input.push(RESPONSE)),
    closeWrite: () => Promise.resolve(),
    close: () => closed = true,
  };
  const transport = { connect: () => Promise.resolve(socket) };
  const client = new AsyncHttpClient({ proxy: "socks5h://me:s3cret@proxy.test", transport });
  try {
    return await client.getContent("http://site.test/");
  } catch (error) {
    assert.ok(error instanceof NetkitError && error.name !== "HttpError", error);
    assert.doesNotMatch(error.message, /s3cret/);
    assert.ok(closed, "The socket is still open");
    return error.code;
  } finally {
    client.close();
  }
}

test("any valid SOCKS5 reply opens the tunnel, however it is split", async () => {
  const property = fc.asyncProperty(validReplies, sizes, async (replies, sizes) => {
    assert.equal(await outcome(replies, sizes), "ok");
  });
  await fc.assert(property, fuzz(200));
});

test("a SOCKS5 reply that is cut short never opens the tunnel", async () => {
  const property = fc.asyncProperty(validReplies, fc.nat(), sizes, async (replies, at, sizes) => {
    assert.equal(await outcome(replies.slice(0, at % replies.length), sizes), "READ_ABORTED");
  });
  await fc.assert(property, fuzz(200));
});

test("a damaged SOCKS5 reply gives the same result for any split, and only netkit's errors", async () => {
  const damaged = fc.tuple(validReplies, fc.nat(9), fc.oneof(fc.nat(9), byte))
    .map(([replies, at, value]) => replies.with(at % replies.length, value));
  const property = fc.asyncProperty(fc.oneof(damaged, fc.array(byte)), sizes, async (replies, sizes) => {
    assert.equal(await outcome(replies, sizes), await outcome(replies, [Infinity]));
  });
  await fc.assert(property, fuzz(400));
});
