import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { HttpParser } from "../../mod.ts";
import { clientFor, origin } from "../client/helpers.ts";
import { certificates } from "../support/certificates.ts";
import { CHUNKED, request, start } from "../support/server.ts";
import { toBytes, toText } from "../support/wire.ts";

const CHUNKS = "1\r\na\r\n2\r\nbc\r\n0\r\n\r\n";

/** Checks that `piece` is all of its buffer, then transfers that, as a byte stream does. */
function take(piece) {
  assert.equal(piece.buffer.byteLength, piece.length);
  return toText(structuredClone(piece, { transfer: [piece.buffer] }));
}

async function takeAll(pieces) {
  let text = "";
  for await (const piece of pieces) text += take(piece);
  return text;
}

for (const secure of [false, true]) {
  test(`a request's pieces can be transferred, with more behind them${secure ? ", under TLS" : ""}`, async (t) => {
    const { ca, server: tls } = certificates();
    const options = secure ? { tls, dialOptions: { tls: { ca } } } : {};
    const handler = async (req, res) => res.end(await takeAll(req.url === "/stream" ? req.bodyStream : req));
    const { open, errors } = await start(t, handler, options);
    const wire = await open(request("POST /", CHUNKED) + CHUNKS + request("POST /stream", CHUNKED) + CHUNKS);
    assert.deepEqual([(await wire.message()).body, (await wire.message()).body, errors], ["abc", "abc", []]);
  });
}

test("a response's pieces can be transferred, and its connection goes on", async (t) => {
  const server = await origin(t, () => `HTTP/1.1 200 OK\r\n${CHUNKED}\r\n\r\n${CHUNKS}`);
  const client = clientFor(t);
  for (let i = 0; i < 2; i++) assert.equal(await takeAll(await client.get(server.url)), "abc");
  assert.equal(server.wires.length, 1);
});

test("the early bytes of an upgrade hold nothing of its header", async (t) => {
  const { open } = await start(t, async (_req, res) => {
    const socket = await res.upgrade(101, { Upgrade: "echo" });
    await socket.write(toBytes(take(await socket.read())));
    await socket.closeWrite();
  });
  const wire = await open(request("GET /", "Upgrade: echo", "Authorization: secret") + "early");
  await wire.head();
  assert.equal(await wire.rest(), "early");
});

test("a parser whose input was transferred says so, and does not spin", () => {
  const parser = new HttpParser("Request");
  parser.push(toBytes(request("POST /", "Content-Length: 1") + "a" + request()));
  parser.next();
  const { buffer } = parser.next().data;
  structuredClone(buffer, { transfer: [buffer] });
  assert.equal(parser.next().type, "end");
  assert.throws(() => parser.next(), { code: "BAD_DATA", message: /transferred/ });
});

test("bytes of another realm can be written and read into", async (t) => {
  const { ask, errors } = await start(t, async (req, res) => {
    const dest = runInNewContext("new Uint8Array(3)");
    await req.read(dest);
    await res.end(dest);
  });
  assert.deepEqual([(await ask(request("POST /", "Content-Length: 3") + "tea")).body, errors], ["tea", []]);
});
