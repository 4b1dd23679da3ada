// What is built on a handler works over HTTP/2 unchanged.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { acceptWebSocket, compress, fetchHandler, openEvents, serveFiles } from "../../mod.ts";
import {
  block,
  credit,
  DATA,
  data,
  END_STREAM,
  get,
  headers,
  post,
  pseudo,
  reset,
  startHttp2,
} from "../support/frames.ts";
import { scratchFolder } from "../support/server.ts";
import { deferred, toBytes, toText, until } from "../support/wire.ts";

const TEXT = Array.from({ length: 20_000 }, (_, line) => `line ${line}\n`).join("");

test("files are served whole, in ranges, for HEAD and conditionally", async (t) => {
  const root = scratchFolder(t);
  writeFileSync(join(root, "a.txt"), TEXT);
  const peer = await (await startHttp2(t, serveFiles(root))).connect({ window: 2 ** 20 });
  await peer.send(credit(0, 2 ** 20), get(1, "/a.txt"), get(3, "/a.txt", ["range", "bytes=5-7"]), get(5, "/none"));
  await peer.send(headers(7, block(pseudo("HEAD", "/a.txt")), END_STREAM));
  const [whole, part, none, head] = [
    await peer.message(1),
    await peer.message(3),
    await peer.message(5),
    await peer.message(7),
  ];
  assert.deepEqual([whole.body, part.status, part.body, none.status], [TEXT, 206, "0\nl", 404]);
  assert.deepEqual([head.get("content-length"), head.body], [`${TEXT.length}`, ""]);
  await peer.send(get(9, "/a.txt", ["if-none-match", whole.get("etag")]));
  assert.equal((await peer.message(9)).status, 304);
});

test("responses are compressed, whole or streamed", async (t) => {
  const { exchange } = await startHttp2(
    t,
    compress((req, res) => {
      res.writeHead(200, { "Content-Type": "text/plain" });
      if (req.url === "/whole") return void res.end(TEXT);
      return res.write(TEXT.slice(0, 5000)).then(() => res.end(TEXT.slice(5000), { a: "1" }));
    }),
  );
  for (const [path, trailers] of [["/whole", undefined], ["/streamed", [["a", "1"]]]]) {
    const answer = await exchange(get(1, path, ["accept-encoding", "gzip"]));
    assert.deepEqual([toText(gunzipSync(toBytes(answer.body))), answer.trailers], [TEXT, trailers]);
  }
});

test("events arrive as they are sent, and end at a reset or at close", async (t) => {
  const signals = [];
  const { connect, server, errors } = await startHttp2(t, (req, res) => {
    const events = openEvents(req, res);
    signals.push(events.signal);
    return events.send("hello");
  });
  const peer = await connect();
  await peer.send(get(1), get(3));
  for (const stream of [1, 3]) {
    await peer.next(({ type, id, payload }) => type === DATA && id === stream && payload.includes("data: hello\n\n"));
  }
  await peer.send(reset(1));
  await until(() => signals[0].aborted);
  assert.equal(signals[1].aborted, false);
  await server.close({ timeout: -1 });
  assert.deepEqual([(await peer.message(3)).error, errors], [undefined, []]);
});

test("a fetch handler gets the URL and the body, and its stream is cancelled at a reset", async (t) => {
  const cancelled = deferred();
  const { connect } = await startHttp2(
    t,
    fetchHandler(async (request) => {
      if (request.method === "POST") return Response.json([request.url, await request.text()]);
      return new Response(
        new ReadableStream({ start: (queue) => queue.enqueue(toBytes("a")), cancel: cancelled.resolve }),
      );
    }),
  );
  const peer = await connect();
  await peer.send(post(1, "/a?b"), data(1, "no length", END_STREAM), get(3));
  assert.deepEqual(JSON.parse((await peer.message(1)).body), ["http://h/a?b", "no length"]);
  await peer.next(({ type, id }) => type === DATA && id === 3);
  await peer.send(reset(3));
  await cancelled.promise;
});

test("a WebSocket handler refuses a stream as the client's fault", async (t) => {
  const { exchange } = await startHttp2(t, acceptWebSocket);
  const { status } = await exchange(get(1, "/", ["sec-websocket-version", "13"]));
  assert.ok(status >= 400 && status < 500, `${status}`);
});
