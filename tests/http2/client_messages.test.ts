// One call's frames: what goes out, what is accepted, and how flow control treats it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { endless, failure, MIB, pieces, plateau } from "../client/helpers.ts";
import {
  block,
  CONTINUATION,
  credit,
  DATA,
  data,
  END_STREAM,
  frame,
  HEADERS,
  headers,
  ping,
  PUSH_PROMISE,
  reset,
  settings,
  startHttp2,
  word,
} from "../support/frames.ts";
import { sleep, until } from "../support/wire.ts";
import { answeringServer, connectionsOf, frameServer, head, knowingClient, nextRequest, ok } from "./client_helpers.ts";

/** Starts a call, and gives it with the server's end, once the request's header is there. */
async function begin(t, options, values) {
  const server = await frameServer(t, values);
  const client = knowingClient(t, { userAgent: "", decompress: false });
  const call = client.request(server.url, options);
  call.catch(() => {});
  const peer = await server.peer();
  await peer.sync();
  return { call, peer, client, server };
}

test("a request's names are in lower case, Host is :authority, and connection fields stay behind", async (t) => {
  const fields = { Host: "site.test", Connection: "close, X-Hop", "X-Hop": "1", TE: "gzip, trailers", "X-Name": "é" };
  const { peer } = await begin(t, { method: "PUT", target: "/a?b", headers: fields, body: "né" });
  const request = await peer.message(1);
  assert.deepEqual(request.fields, [
    [":method", "PUT"],
    [":scheme", "http"],
    [":authority", "site.test"],
    [":path", "/a?b"],
    ["te", "trailers"],
    ["x-name", "é"],
    ["content-length", "3"],
  ]);
  assert.equal(request.body, "n\xc3\xa9");
});

test("credentials are never indexed, and other fields are unless the table shrinks to nothing", async (t) => {
  const secret = "s".repeat(200);
  const cases = [["X-A", {}, true], ["Authorization", {}, false], ["X-A", { tableSize: 0 }, false]];
  for (const [name, values, isIndexed] of cases) {
    const server = await answeringServer(t, ({ id }) => ok(id), values);
    const client = knowingClient(t, { headers: { [name]: secret } });
    for (let i = 0; i < 3; i++) await client.get(server.url);
    const { payload, fields } = server.requests[2];
    assert.deepEqual([payload.length < 100, fields.at(-1)], [isIndexed, [name.toLowerCase(), secret]]);
  }
});

test("trailers go both ways, and interim responses are passed over", async (t) => {
  const { call, peer } = await begin(t, { method: "POST", body: pieces("a", "b"), trailers: { Sum: "2" } });
  const { body, trailers, get } = await peer.message(1);
  assert.deepEqual([body, trailers, get("content-length")], ["ab", [["sum", "2"]], undefined]);
  await peer.send(head(1, 103), head(1, 201), data(1, "c"), headers(1, block([["sum", "1"]]), END_STREAM));
  const response = await call;
  assert.deepEqual([response.status, response.reason, response.header.version], [201, "", "HTTP/1.1"]);
  assert.deepEqual([await response.text(), [...response.metadata.trailers]], ["c", [["sum", "1"]]]);
});

test("Expect holds the body back until 100, and for good if the answer is a refusal", async (t) => {
  const options = { method: "POST", body: "body", headers: { Expect: "100-continue" } };
  const welcome = await begin(t, options);
  assert.equal(welcome.peer.takeData(1), "");
  await welcome.peer.send(head(1, 100));
  assert.equal((await welcome.peer.message(1)).body, "body");

  const { call, peer } = await begin(t, options);
  await peer.send(head(1, 417), data(1, "no", END_STREAM));
  assert.equal(await (await call).text(), "no");
  const { body, error } = await peer.message(1);
  assert.deepEqual([body, error], ["", "CANCEL"]);
});

test("a response that has no body may still declare a length", async (t) => {
  for (const [method, status] of [["HEAD", 200], ["GET", 304], ["GET", 204]]) {
    const { call, peer } = await begin(t, { method });
    await peer.send(head(1, status, [["content-length", "5"]], END_STREAM));
    assert.equal(await (await call).text(), "");
  }
});

test("a response that is malformed, too large or cut short fails its own call, and no other", async (t) => {
  const sized = (id, size) => head(id, 200, [["content-length", `${size}`]]);
  const cases = [
    [(id) => sized(id, 3) + data(id, "ab", END_STREAM), "BAD_CONTENT_LENGTH"],
    [(id) => sized(id, 1) + data(id, "ab", END_STREAM), "BAD_CONTENT_LENGTH"],
    [(id) => head(id, 200, [["content-length", "1"]], END_STREAM), "BAD_CONTENT_LENGTH"],
    [(id) => head(id) + data(id, "half") + reset(id, "NO_ERROR"), "READ_ABORTED"],
    [(id) => sized(id, 3) + data(id, "ab") + reset(id, "NO_ERROR"), "READ_ABORTED"],
    [(id) => head(id, 101), "BAD_START_LINE"],
    [(id) => headers(id, block([["a", "b"]])), "BAD_START_LINE"],
    [(id) => head(id, 200, [["Upper", "a"]]), "BAD_FIELD"],
    [(id) => head(id, 200, [["a", "b\r\nc: d"]]), "BAD_FIELD"],
    [(id) => head(id, 200, [["transfer-encoding", "chunked"]]), "BAD_FIELD"],
    [(id) => head(id, 200, [["a", "b".repeat(2000)]]), "HEADER_TOO_LARGE"],
    [(id) => head(id, 103).repeat(101), "TOO_MANY_INTERIM_RESPONSES"],
    [(id) => head(id, 103, [], END_STREAM), "HTTP2_PROTOCOL_ERROR"],
    [(id) => data(id, "early"), "HTTP2_PROTOCOL_ERROR"],
    [(id) => head(id) + data(id, "x".repeat(200)), "BODY_TOO_LARGE"],
  ];
  const server = await answeringServer(t, ({ id, index }) => index === 0 ? undefined : cases[index - 1][0](id));
  const client = knowingClient(t);
  const other = client.getContent(server.url);
  for (const [answer, code] of cases) {
    await assert.rejects(client.getContent(server.url, { limits: { header: 1000, body: 100 } }), { code }, `${answer}`);
  }
  await (await server.peer()).send(ok(1));
  assert.deepEqual([await other, server.wires.length], ["ok", 1]);
});

test("a fault of the whole connection fails its calls, is named to the server, and spoils no later call", async (t) => {
  const cases = [
    [frame(PUSH_PROMISE, 4, 1, word(2)), "PROTOCOL_ERROR"],
    [head(2), "PROTOCOL_ERROR"],
    [headers(1, "\xff\xff\xff\x01"), "COMPRESSION_ERROR"],
    [credit(0, 2 ** 31 - 1), "FLOW_CONTROL_ERROR"],
    [frame(HEADERS, 0, 1) + frame(CONTINUATION, 0, 1, "\x88".repeat(16000)).repeat(4), "ENHANCE_YOUR_CALM"],
    [ping().repeat(4000), "ENHANCE_YOUR_CALM"],
  ];
  for (const [frames, error] of cases) {
    const server = await answeringServer(t, ({ id, connection }) => connection === 0 ? frames : ok(id));
    const client = knowingClient(t, { limits: { startLine: 1000, header: 1000 } });
    await assert.rejects(client.get(server.url), { name: "ProtocolError", code: `HTTP2_${error}` });
    assert.deepEqual([await client.getContent(server.url), connectionsOf(server)], ["ok", [0, 1]]);
  }
  const { call, peer } = await begin(t);
  await peer.send(head(2));
  await failure(call);
  assert.equal((await peer.goAway()).error, "PROTOCOL_ERROR");
});

test("a whole response stands when only the upload is reset, and the upload's source is released", async (t) => {
  for (const [status, after] of [[200, reset(1, "NO_ERROR")], [413, reset(1, "CANCEL")], [200, ""]]) {
    const source = endless();
    const { call, peer } = await begin(t, { method: "POST", body: source.stream });
    await peer.send(head(1, status) + data(1, "whole", END_STREAM) + after);
    assert.equal(await (await call).text(), "whole");
    await until(() => source.cancelled.length === 1);
  }
});

test("a request whose declared length has gone is ended, not reset, by an answer that beats its source's end", async (t) => {
  for (const status of [200, 404]) {
    const body = new ReadableStream({ start: (controller) => controller.enqueue("all") });
    const { peer } = await begin(t, { method: "PUT", body, headers: { "Content-Length": 3 } });
    await peer.send(head(1, status, [], END_STREAM));
    const request = await peer.message(1);
    assert.deepEqual([request.body, request.error], ["all", undefined]);
  }
});

test("an answer is read though the server closed in the middle of the upload", async (t) => {
  const { call, peer } = await begin(t, { method: "POST", body: new Uint8Array(MIB) });
  await peer.wire.end(head(1, 413) + data(1, "too much", END_STREAM));
  assert.equal(await (await call).text(), "too much");
});

test("an upload keeps to both windows, and follows a change of the initial one", async (t) => {
  const { client, peer, server } = await begin(t, {}, { window: 10 });
  failure(client.post(server.url, new Uint8Array(100_000)));
  const sent = async (...frames) => (await peer.send(...frames), await peer.sync(), peer.takeData(3).length);
  assert.equal(await sent(), 10);
  assert.equal(await sent(settings({ window: 30 })), 20);
  assert.equal(await sent(settings({ window: 5 }), credit(3, 26)), 1);
  await peer.send(credit(3, MIB));
  let size = 31;
  await until(async () => (size += await sent()) >= 65535);
  assert.equal(size + await sent(), 65535);
});

test("uploads take turns", async (t) => {
  const { client, peer, server } = await begin(t, {}, { window: 0 });
  for (const _ of [3, 5]) failure(client.post(server.url, new Uint8Array(MIB)));
  await peer.sync();
  await peer.send(credit(0, 4 * MIB) + settings({ window: MIB }));
  const order = [];
  while (order.length < 8) order.push((await peer.next(({ type }) => type === DATA)).id);
  assert.deepEqual(order, [3, 5, 3, 5, 3, 5, 3, 5]);
});

test("a response that nobody reads holds its sender back, and no other call", async (t) => {
  const source = endless();
  const { server } = await startHttp2(t, (req, res) => res.end(req.url === "/endless" ? source.stream : "small"));
  const client = knowingClient(t);
  const response = await client.get(`${server.url}/endless`);
  assert.ok(await plateau(() => source.pulled) <= MIB / 2);
  assert.deepEqual([await client.getContent(server.url), server.connections], ["small", 1]);
  for (let size = 0; size < 4 * MIB;) size += (await response.read()).length;
  response.close();
  await until(() => source.cancelled.length === 1);
});

test("responses that are closed unread give their window back", async (t) => {
  const body = new Uint8Array(MIB);
  const { server } = await startHttp2(t, (_req, res) => res.end(body));
  const client = knowingClient(t);
  // Together they are sent more than the connection's whole window.
  for (let round = 0; round < 4; round++) {
    const responses = await Promise.all(Array.from({ length: 50 }, () => client.get(server.url)));
    assert.equal((await (await client.get(server.url)).readAll()).length, MIB);
    for (const response of responses) response.close();
  }
  assert.equal(server.connections, 1);
});

test("aborting a call, at any stage, resets only its stream", async (t) => {
  const { call: other, client, peer, server } = await begin(t);
  await nextRequest(peer);
  for (const [options, begun] of [[{}], [{ method: "PUT", body: endless().stream }], [{}, true]]) {
    const controller = new AbortController();
    const response = client.request(server.url, { ...options, signal: controller.signal });
    const outcome = failure(response.then((it) => it.text()));
    const { id } = await nextRequest(peer);
    if (begun) await peer.send(head(id), data(id, "part")).then(() => response);
    controller.abort("why");
    assert.deepEqual([await outcome, await peer.resetOf(id)], ["why", "CANCEL"]);
    await peer.send(begun ? data(id, "late", END_STREAM) : ok(id, "late"));
  }
  await peer.send(ok(1));
  assert.deepEqual([await (await other).text(), server.wires.length], ["ok", 1]);
});

test("both bodies flow at once, and waiting for the caller's data is no stall", async (t) => {
  const { server } = await startHttp2(t, async (req, res) => {
    if (req.url === "/whole") return res.end(await req.text());
    for await (const piece of req) await res.write(piece);
    await res.end();
  });
  const client = knowingClient(t);
  const { readable, writable } = new TransformStream();
  const writer = writable.getWriter();
  writer.write("one");
  const response = await client.post(server.url, readable);
  assert.equal((await response.read()).length, 3);
  writer.write("three");
  assert.equal((await response.read()).length, 5);
  writer.close();
  assert.equal(await response.read(), null);

  const slow = (async function* () {
    yield "a";
    yield await sleep(700).then(() => "b");
  })();
  assert.equal(await client.postContent(`${server.url}/whole`, slow, { timeout: 500 }), "ab");
});
