import { createReadStream } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { test } from "node:test";
import { ServerResponse } from "../../mod.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { endless, pieces, plateau } from "../client/helpers.ts";
import { byHand } from "../support/by_hand.ts";
import { post, request, scratchFolder, start } from "../support/server.ts";
import { deferred, sleep, toBytes, until } from "../support/wire.ts";
import assert from "node:assert/strict";

const SOURCES = {
  "an async iterable": () => pieces("t", toBytes("ea")),
  "a Node stream": () => Readable.from(["t", "ea"]),
  "a web stream": () => new Blob(["tea"]).stream(),
  "a Blob": () => new Blob(["tea"]),
};

for (const [name, make] of Object.entries(SOURCES)) {
  test(`end sends ${name} and then trailers, awaited or not, and keeps the connection`, async (t) => {
    const { open, errors } = await start(t, (req, res) => {
      const sent = res.end(make(), { Sum: String(res.ended) });
      assert.ok(res.ended);
      if (req.url === "/") return sent;
    });
    const wire = await open(request(), request("GET /unawaited"));
    for (let i = 0; i < 2; i++) {
      const { body, trailers } = await wire.message();
      assert.deepEqual([body, trailers], ["tea", [["Sum", "false"]]]);
    }
    assert.deepEqual(errors, []);
  });
}

test("a Blob brings its length and type, for HEAD too, unless the handler gave a type", async (t) => {
  const { open } = await start(t, (req, res) => {
    if (req.url === "/own") res.writeHead(200, { "Content-Type": "a/own" });
    return res.end(new Blob(["tea"], { type: "a/blob" }));
  });
  const wire = await open(request("HEAD /"), request(), request("GET /own"));
  const answers = [await wire.head(), await wire.message(), await wire.message()];
  assert.deepEqual(answers.map((it) => [it.get("content-length"), it.get("content-type"), it.body]), [
    ["3", "a/blob", undefined],
    ["3", "a/blob", "tea"],
    ["3", "a/own", "tea"],
  ]);
});

test("a request can be its own response's body, after the handler has returned", async (t) => {
  const { open } = await start(t, (req, res) => void res.end(req));
  const wire = await open(post("tea").slice(0, -1));
  await sleep(20);
  await wire.send("a");
  assert.equal((await wire.message()).body, "tea");
});

test("a source is read no faster than the client takes it, and cancelled when the client leaves", async (t) => {
  const source = endless();
  const { open, errors } = await start(t, (_req, res) => res.end(source.stream));
  const wire = await open(request());
  await wire.head();
  assert.ok(await plateau(() => source.pulled) < 64 << 20);
  wire.close();
  await until(() => source.cancelled.length === 1 && errors.length > 0);
  assert.match(errors[0].name, /AbortedError$/);
});

test("a source with nothing to say is cancelled when the client leaves", async (t) => {
  const stream = new Readable({ read() {} });
  stream.push("a");
  const { server, open } = await start(t, (_req, res) => void res.end(stream));
  const wire = await open(request());
  await wire.through("a\r\n");
  wire.close();
  await until(() => stream.destroyed && server.connections === 0);
});

test("a source is cancelled unread for HEAD", async (t) => {
  const stream = new Readable({ read: () => assert.fail("read") });
  const { open, errors } = await start(t, (_req, res) => res.end(stream));
  assert.equal((await (await open(request("HEAD /"))).head()).status, 200);
  await until(() => stream.destroyed);
  assert.deepEqual(errors, []);
});

test("a source that fails before its first piece gives a 500, and later a cut, each reported once", async (t) => {
  const missing = join(scratchFolder(t), "missing");
  async function* failing() {
    yield "a";
    throw Object.assign(new Error("bug"), { code: "BUG" });
  }
  const { ask, open, errors } = await start(
    t,
    (req, res) => req.url === "/" ? res.end(createReadStream(missing)) : void res.end(failing()),
  );
  assert.equal((await ask()).status, 500);
  const wire = await open(request("GET /later"));
  await wire.head();
  assert.equal(await wire.rest(), "1\r\na\r\n");
  assert.deepEqual(errors.map(({ code }) => code), ["ENOENT", "BUG"]);
});

test("a piece that is no data, a locked stream and a wrong length fail the response", async (t) => {
  const locked = new Blob(["a"]).stream();
  locked.getReader();
  const bodies = [pieces(7), locked, pieces("long")];
  const { ask, errors } = await start(
    t,
    (_req, res) => res.writeHead(200, { "Content-Length": 1 }).end(bodies.shift()),
  );
  for (let i = 0; i < 3; i++) assert.equal((await ask()).status, 500);
  assert.deepEqual(errors.map(({ code }) => code), ["BAD_DATA", "BAD_BODY", "CONTENT_LENGTH_MISMATCH"]);
});

test("a write after end is refused, and leaves the stream alone", async (t) => {
  const { ask, errors } = await start(t, (_req, res) => void [res.end(pieces("t", "ea")), res.write("x")]);
  assert.deepEqual([(await ask()).body, errors.map(({ code }) => code)], ["tea", ["ALREADY_ENDED"]]);
});

test("a response made by hand sends a stream, and closes its connection if the source fails", async (t) => {
  const { connection, peer } = byHand(t);
  await peer.send(request());
  const header = await connection.readHttpHeader("Request");
  const ended = deferred();
  new ServerResponse(connection, header, ended.resolve).end(pieces("t", "ea"));
  assert.equal((await peer.message()).body, "tea");
  await ended.promise;
  const res = new ServerResponse(connection, header);
  await assert.rejects(res.end(new ReadableStream({ pull: () => Promise.reject(new Error("bug")) })), /bug/);
  assert.deepEqual([connection.closed, await res.finished], [true, { complete: false, bytes: 0 }]);
});

test("once end has a stream, the header is settled and a second stream is cancelled", async (t) => {
  const second = endless();
  const { ask } = await start(t, (_req, res) => {
    res.end(pieces("tea"));
    assert.throws(() => res.writeHead(404), { code: "HEAD_ALREADY_WRITTEN" });
    res.end(second.stream);
  });
  const { status, body } = await ask();
  assert.deepEqual([status, body, second.cancelled.length], [200, "tea", 1]);
});

test("an HTTP/1.0 client that half-closed can tell that a quiet stream was given up", async (t) => {
  const stream = new Readable({ read() {} });
  stream.push("a");
  const { open } = await start(t, (_req, res) => res.end(stream), { transport: new MemoryTransport() });
  const wire = await open("GET / HTTP/1.0\r\n\r\n");
  await wire.through("\r\n\r\na");
  await wire.end();
  await wire.rest();
  assert.equal(wire.error?.code, "ECONNRESET");
});
