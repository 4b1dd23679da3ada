import assert from "node:assert/strict";
import { test } from "node:test";
import { ClientRequest, ClientResponse, HttpConnection, ServerRequest } from "../../mod.ts";
import { byHand, plainSocket } from "../support/by_hand.ts";
import { CHUNKED, post, request } from "../support/server.ts";
import { dial, scriptedServer, sleep, toBytes, toText } from "../support/wire.ts";

for (const bufferSize of [1, 65536]) {
  test(`overlapping reads of a message's parts finish in call order, ${bufferSize} bytes at a time`, async (t) => {
    const { connection, peer } = byHand(t, { bufferSize });
    const [first, second] = [new Uint8Array(2), new Uint8Array(1)];
    const reads = Promise.all([
      connection.readHttpHeader("Request"),
      connection.readChunkHeader(),
      connection.readData(first),
      connection.readChunkHeader(),
      connection.readData(second),
      connection.readChunkHeader(),
      connection.readChunkEnd().then((trailers) => [...trailers]),
      connection.readHttpHeader("Response").then(({ status }) => status),
    ]);
    await peer.send(`${request("PUT /a", CHUNKED)}2;x=y\r\nab\r\n1\r\nc\r\n0\r\nT: 1\r\n\r\nHTTP/1.1 204 X\r\n\r\n`);
    const [header, ...rest] = await reads;
    assert.deepEqual([header.kind, header.method, header.url, toText(first), toText(second)], [
      "Request",
      "PUT",
      "/a",
      "ab",
      "c",
    ]);
    const size = (size, extensions = "") => ({ size, extensions });
    assert.deepEqual(rest, [size(2, ";x=y"), 2, size(1), 1, size(0), [["T", "1"]], 204]);
  });
}

test("readData gives less only at the end of the stream, and a reset is no end", async (t) => {
  const ended = byHand(t);
  await ended.peer.end("abc");
  assert.deepEqual([
    await ended.connection.readData(new Uint8Array(5)),
    await ended.connection.readData(new Uint8Array(5)),
  ], [3, 0]);
  const reset = byHand(t);
  await reset.peer.send("abc");
  reset.peer.reset();
  await assert.rejects(reset.connection.readData(new Uint8Array(5)), { name: "ReadAbortedError" });
});

test("a header cut short, malformed or over its limit rejects, and so does every later read", async (t) => {
  const cases = [["GET / HT", { name: "ReadAbortedError" }], [`?${request()}`, { status: 400 }], [post("a"), {
    status: 431,
  }]];
  for (const [text, error] of cases) {
    const { connection, peer } = byHand(t, { limits: { fields: 1 } });
    await peer.end(text);
    await assert.rejects(connection.readHttpHeader("Request"), error);
    await assert.rejects(connection.readData(new Uint8Array(1)), error);
  }
});

test("bad arguments reject and lose nothing", async (t) => {
  const { connection, peer } = byHand(t);
  await peer.send(request());
  await assert.rejects(connection.readHttpHeader("request"), { code: "BAD_KIND" });
  await assert.rejects(connection.readData([]), { code: "BAD_DATA" });
  await assert.rejects(connection.write({}), { code: "BAD_DATA" });
  assert.equal((await connection.readHttpHeader("Request")).url, "/");
  assert.throws(() => new HttpConnection(peer.socket, { readTimeout: "1s" }), { code: "BAD_OPTION" });
});

test("overlapping writes of any size keep their order, and a buffer may be reused once its write resolves", async (t) => {
  const { connection, peer } = byHand(t, { bufferSize: 5000 });
  const received = peer.rest();
  const sizes = [1, 4095, 2, 16_384, 70_000, 3, 81_921, 300_000];
  const texts = sizes.map((size, i) => String(i).repeat(size));
  const finished = [];
  await Promise.all([...texts, ...texts.map(toBytes)].map(async (data, i) => {
    await connection.write(data);
    data.fill?.(0);
    finished.push(i);
  }));
  await connection.write("é");
  connection.close();
  assert.ok(await received === `${texts.join("").repeat(2)}\xc3\xa9`);
  assert.deepEqual(finished, [...Array(16).keys()]);
});

test("close rejects pending and later calls, and writes that nobody awaits are not unhandled", async (t) => {
  const { connection } = byHand(t, { bufferSize: 1 });
  const [read, write] = [connection.readHttpHeader("Request"), connection.write("abc")];
  connection.write("unawaited");
  connection[Symbol.dispose]();
  connection.write("unawaited");
  await sleep(5);
  await assert.rejects(read, { name: "ReadAbortedError", code: "CLOSED" });
  await assert.rejects(write, { name: "WriteAbortedError", code: "CLOSED" });
  await assert.rejects(connection.write("x"), { name: "WriteAbortedError" });
  assert.equal(connection.closed, true);
});

test("readTimeout bounds a stall, but not a slow stream or the caller's own time", async (t) => {
  const { connection, peer } = byHand(t, { readTimeout: 200 });
  await sleep(300);
  const read = connection.readData(new Uint8Array(8));
  for (let i = 0; i < 8; i++) await sleep(40).then(() => peer.send("x"));
  assert.equal(await read, 8);
  await assert.rejects(connection.readData(new Uint8Array(1)), { name: "TimeoutError", code: "READ_TIMEOUT" });
});

test("detach hands over buffered bytes and unsent ones, and the connection is then of no use", async (t) => {
  const { connection, peer } = byHand(t, { bufferSize: 64 });
  await peer.send(`${request()}early`);
  await connection.readHttpHeader("Request");
  connection.write("a".repeat(100));
  const socket = connection.detach();
  connection.close();
  socket.write(toBytes("b"));
  socket.closeWrite();
  assert.equal(await peer.rest(), `${"a".repeat(100)}b`);
  await peer.end("late");
  assert.deepEqual([toText(await socket.read()), toText(await socket.read()), await socket.read()], [
    "early",
    "late",
    null,
  ]);
  assert.equal(connection.closed, true);
  await assert.rejects(connection.write("x"), { code: "DETACHED" });
  assert.throws(() => connection.detach(), { code: "DETACHED" });
});

test("detach inherits a pending read, and readers and writers can no longer touch the socket", async (t) => {
  const { connection, peer } = byHand(t);
  const writer = new ClientRequest(connection).writeHead("GET", "/");
  await peer.send("HTTP/1.1 200 OK\r\n\r\n");
  const response = new ClientResponse(connection, await connection.readHttpHeader("Response"));
  const pending = [response.read(), connection.readData(new Uint8Array(9))];
  const socket = connection.detach();
  await peer.send("mine");
  for (const call of [...pending, writer.end()]) await assert.rejects(call, { code: "DETACHED" });
  assert.equal(toText(await socket.read()), "mine");
  socket.close();
  await assert.rejects(socket.read(), { name: "OsError", code: "ECANCELED" });
  assert.equal(await peer.rest(), "");
});

test("a detached socket refuses startTls over bytes that came before the handshake", async (t) => {
  const { connection, peer } = byHand(t);
  await peer.send("HTTP/1.1 200 OK\r\n\r\ninjected");
  await connection.readHttpHeader("Response");
  assert.throws(() => connection.detach().startTls({}), { code: "UNEXPECTED_DATA" });
});

test("four methods make a socket, even if its promises are of another kind", async (t) => {
  const { peer, socket } = byHand(t, { bufferSize: 8 });
  const write = (data) => {
    const written = sleep(1).then(() => socket.write(data));
    return { then: (...callbacks) => written.then(...callbacks) };
  };
  const connection = new HttpConnection({ ...plainSocket(socket), write });
  peer.send(post("body"));
  const req = new ServerRequest(connection, await connection.readHttpHeader("Request"));
  assert.deepEqual([await req.text(), req.remoteAddress, req.secure], ["body", undefined, false]);
  connection.write("one");
  connection.write("two");
  assert.equal(await peer.take(6), "onetwo");
});

test("a connection works over TCP, and knows its peer", async (t) => {
  const server = await scriptedServer(t, async (wire) => {
    await wire.end(`HTTP/1.1 200 OK\r\n\r\n${(await wire.message()).body}`);
  });
  const connection = new HttpConnection((await dial(t, server)).socket);
  await new ClientRequest(connection).writeHead("POST", "/", { Host: "h" }).end("ping");
  assert.equal(await new ClientResponse(connection, await connection.readHttpHeader("Response")).text(), "ping");
  assert.deepEqual(connection.address, server.address);
});
