import assert from "node:assert/strict";
import { createReadStream, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { test } from "node:test";
import { connect, HeaderFields, MultipartData } from "../../mod.ts";
import { deferred, scriptedServer, sleep, toBytes, toText, until } from "../support/wire.ts";
import {
  clientFor,
  endless,
  head,
  MIB,
  origin,
  pieces,
  plateau,
  redirect,
  reply,
  scratchFolder,
  utf8,
} from "./helpers.ts";

const EXPECT = { Expect: "100-continue" };
const streamOf = (...items) =>
  new ReadableStream({
    start: (controller) => (items.forEach((item) => controller.enqueue(item)), controller.close()),
  });

test("a body of known size goes with its length, and a type only if it implies one", async (t) => {
  const server = await origin(t);
  const client = clientFor(t);
  const bytes = toBytes("abcdef");
  for (
    const [options, body, type] of [
      [{ body: "é€" }, utf8("é€")],
      [{ body: "" }, ""],
      [{ body: bytes.subarray(1, 3) }, "bc"],
      [{ body: bytes.buffer }, "abcdef"],
      [{ body: new DataView(bytes.buffer, 2, 2) }, "cd"],
      [{ body: new Blob(["a", "b"], { type: "image/png" }) }, "ab", "image/png"],
      [{ body: new Blob([]) }, ""],
      [{ body: new URLSearchParams({ a: "b é" }) }, "a=b+%C3%A9", "application/x-www-form-urlencoded;charset=UTF-8"],
      [{ json: { a: "é" } }, utf8('{"a":"é"}'), "application/json"],
      [{ json: null, multipart: null }, "null", "application/json"],
      [{ json: 0, headers: { "content-type": "application/x+json" } }, "0", "application/x+json"],
    ]
  ) {
    await client.request(server.url, { method: "POST", ...options });
    const sent = server.requests.at(-1);
    assert.deepEqual([sent.body, sent.get("content-length"), sent.get("content-type")], [body, `${body.length}`, type]);
  }
  assert.equal(server.wires.length, 1);
});

test("streams and async iterables go in chunks, or with the length that the caller declares", async (t) => {
  const server = await origin(t);
  const client = clientFor(t);
  for (const make of [streamOf, pieces, (...items) => Readable.from(items)]) {
    await client.put(server.url, make("é", "", toBytes("b")));
    assert.deepEqual(server.requests.at(-1).chunks, [utf8("é"), "b"]);
    await client.put(server.url, make("a", "b"), { headers: { "Content-Length": 2 } });
    assert.deepEqual([server.requests.at(-1).body, server.requests.at(-1).chunks], ["ab", []]);
  }
});

test("a body that contradicts its framing is an error, and never arrives as whole", async (t) => {
  const server = await origin(t);
  const client = clientFor(t);
  const mismatch = { name: "ValueError", code: "CONTENT_LENGTH_MISMATCH" };
  for (const body of [pieces("a"), pieces("abc"), null]) {
    await assert.rejects(client.put(server.url, body, { headers: { "Content-Length": 2 } }), mismatch);
  }
  const headers = { "Content-Length": 2, "Transfer-Encoding": "chunked" };
  await assert.rejects(client.put(server.url, "ab", { headers }), { code: "BAD_TRANSFER_ENCODING" });
  await assert.rejects(client.put(server.url, pieces("a", 7)), { code: "BAD_DATA" });
  await until(() => server.wires.length === 5 && server.wires.every((wire) => wire.ended));
  assert.deepEqual(server.requests, []);
});

test("a source that fails gives its own error, and the server sees a cut request", async (t) => {
  const server = await origin(t);
  const error = new Error("no more");
  const body = (async function* () {
    yield "a";
    throw error;
  })();
  await assert.rejects(clientFor(t).post(server.url, body), (thrown) => thrown === error);
  await until(() => server.wires[0]?.ended);
  assert.deepEqual(server.requests, []);
});

test("a Node stream that fails before the connection is made rejects the call", async (t) => {
  const server = await origin(t);
  const body = createReadStream(join(scratchFolder(t), "missing"));
  const transport = {
    connect: (options) => until(() => body.destroyed).then(() => sleep(20)).then(() => connect(options)),
  };
  await assert.rejects(clientFor(t, { transport }).put(server.url, body), { code: "ENOENT" });
});

test("a stream that has been read from is refused", async (t) => {
  const server = await origin(t);
  const body = streamOf("a");
  await clientFor(t).post(server.url, body);
  await assert.rejects(clientFor(t).post(server.url, body), { name: "ValueError", code: "BAD_BODY" });
});

test("an upload takes from its source only what the server takes, and an abort cancels the source", async (t) => {
  const server = await scriptedServer(t, () => {});
  const source = endless();
  const controller = new AbortController();
  const call = clientFor(t).post(server.url, source.stream, { signal: controller.signal });
  assert.ok(await plateau(() => source.pulled) < 32 * MIB);
  controller.abort("enough");
  await assert.rejects(call, (reason) => reason === "enough");
  await until(() => source.cancelled.length > 0);
  assert.deepEqual(source.cancelled, ["enough"]);
});

test("a source that aborts the call in its first step is still closed", async (t) => {
  const server = await origin(t);
  const controller = new AbortController();
  let closed = false;
  const body = (async function* () {
    try {
      controller.abort();
      yield "a";
    } finally {
      closed = true;
    }
  })();
  await assert.rejects(clientFor(t).post(server.url, body, { signal: controller.signal }), { name: "AbortError" });
  await until(() => closed, 2000);
});

test("with Expect the body waits for 100 Continue, past other interim responses", async (t) => {
  let opened = false;
  const server = await scriptedServer(t, async (wire) => {
    await wire.head();
    await wire.send(head(103));
    await sleep(50);
    const wasOpened = opened;
    await wire.send(head(100));
    await wire.send(reply(`${wasOpened} ${await wire.take(2)}`));
  });
  const body = { [Symbol.asyncIterator]: () => (opened = true, pieces("ab")) };
  const headers = { ...EXPECT, "Content-Length": 2 };
  assert.equal(await clientFor(t).postContent(server.url, body, { headers }), "false ab");
});

test("with Expect a refusal saves the body, and a server that ignores it gets the body after a while", async (t) => {
  const refusing = await scriptedServer(t, async (wire) => (await wire.head(), wire.send(reply("no", {}, 417))));
  const client = clientFor(t);
  assert.equal((await client.post(refusing.url, "body", { headers: EXPECT })).status, 417);
  assert.equal(await refusing.wires[0].rest(), "");
  const ignoring = await origin(t, ({ body }) => reply(body));
  assert.equal(await client.postContent(ignoring.url, "body", { headers: EXPECT }), "body");
});

test("a refusal in mid-upload is delivered, and stops the upload before its body has ended", async (t) => {
  const server = await scriptedServer(t, async (wire) => {
    await wire.head();
    await wire.send(head(413, { "Content-Length": 4 }), "to");
  });
  const source = endless();
  const response = await clientFor(t).post(server.url, source.stream);
  await until(() => source.cancelled.length === 1);
  await server.wires[0].send("o!");
  assert.deepEqual([response.status, await response.text()], [413, "too!"]);
});

test("a refusal is delivered even if the server closes on the unread upload", async (t) => {
  const server = await scriptedServer(t, async (wire) => {
    await wire.head();
    await wire.end(reply("too large", {}, 413));
    await sleep(100);
    wire.close();
  });
  const response = await clientFor(t).post(server.url, new Uint8Array(32 * MIB));
  assert.deepEqual([response.status, await response.text()], [413, "too large"]);
});

test("after a 2xx the upload goes on, until the response ends", async (t) => {
  const server = await scriptedServer(t, async (wire) => {
    await wire.head();
    await wire.send(head(200, { "Transfer-Encoding": "chunked" }));
    await wire.send(await wire.through("ping\r\n"));
  });
  const cancelled = deferred();
  let input;
  const body = new ReadableStream({ start: (controller) => input = controller, cancel: cancelled.resolve });
  const response = await clientFor(t).post(server.url, body);
  input.enqueue("ping");
  assert.equal(toText(await response.read()), "ping");
  await server.wires[0].send("0\r\n\r\n");
  assert.equal(await response.read(), null);
  await cancelled.promise;
  assert.equal(await server.wires[0].rest(), "");
});

test("a form streams its files from disk with an exact length, and again after a 307", async (t) => {
  const file = join(scratchFolder(t), 'ré"sumé.png');
  writeFileSync(file, "x".repeat(200_000));
  const server = await origin(t, ({ index }) => index === 0 ? redirect(307, "/again") : reply());
  const multipart = new MultipartData({ title: "é" }).addFiles({ file });
  await clientFor(t).post(server.url, "", { multipart });
  assert.equal(server.requests.length, 2);
  for (const request of server.requests) {
    const boundary = /^multipart\/form-data; boundary=(.+)$/.exec(request.get("content-type"))[1];
    const expected = `--${boundary}\r\nContent-Disposition: form-data; name="title"\r\n\r\né\r\n--${boundary}\r\n` +
      `Content-Disposition: form-data; name="file"; filename="ré%22sumé.png"\r\nContent-Type: image/png\r\n\r\n` +
      `${"x".repeat(200_000)}\r\n--${boundary}--\r\n`;
    assert.equal(request.get("content-length"), String(utf8(expected).length));
    assert.equal(request.body, utf8(expected));
  }
});

test("a FormData is sent as multipart, and the caller's multipart type gains the boundary", async (t) => {
  const server = await origin(t);
  const form = new FormData();
  form.append("file", new Blob(["abc"]), "a.txt");
  await clientFor(t).post(server.url, form, { headers: { "Content-Type": "multipart/mixed" } });
  const [request] = server.requests;
  const boundary = /^multipart\/mixed; boundary=(.+)$/.exec(request.get("content-type"))[1];
  assert.match(request.body, new RegExp(`^--${boundary}\r\n.*filename="a.txt".*\r\n\r\nabc\r\n--${boundary}--`, "s"));
});

test("a file that has changed since it was added fails the call", async (t) => {
  const file = join(scratchFolder(t), "a.txt");
  writeFileSync(file, "short");
  const form = new MultipartData().addFiles({ file });
  writeFileSync(file, "no longer short");
  const server = await origin(t);
  await assert.rejects(clientFor(t).post(server.url, form), { code: "FILE_CHANGED" });
  assert.deepEqual(server.requests, []);
});

test("trailers follow a streamed body, and may be filled in while it is sent", async (t) => {
  const server = await origin(t, () => reply("ok"));
  const client = clientFor(t);
  const trailers = new HeaderFields();
  async function* body() {
    yield "data";
    trailers.add("X-Sum", "7");
  }
  await client.postContent(server.url, body(), { trailers });
  assert.deepEqual([server.requests[0].body, server.requests[0].trailers], ["data", [["X-Sum", "7"]]]);
  await assert.rejects(client.post(server.url, "text", { trailers }), { code: "BAD_TRAILERS" });
  assert.equal(server.requests.length, 1);
});
