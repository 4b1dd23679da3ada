import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import {
  block,
  data,
  END_HEADERS,
  END_STREAM,
  frame,
  FramePeer,
  get,
  HAS_PRIORITY,
  HEADERS,
  headers,
  PADDED,
  post,
  PREFACE,
  pseudo,
  reset,
  settings,
  startHttp2,
  word,
} from "../support/frames.ts";
import { request, start } from "../support/server.ts";
import { deferred, sleep, until } from "../support/wire.ts";

const echo = async (req, res) => res.end(await req.readAll());
const protocol = (req, res) => res.end(req.protocol);

test("one port serves both versions, however the first bytes are split", async (t) => {
  const { open, ask } = await startHttp2(t, protocol);
  assert.equal((await ask()).body, "http/1.1");
  const [first, second] = [await open("P"), await open("P")];
  await sleep(20);
  await second.send(request("PUT /").slice(1));
  assert.equal((await second.message()).body, "http/1.1");
  for (const byte of PREFACE.slice(1) + settings() + get(1)) await first.send(byte).then(() => sleep(0));
  assert.equal((await new FramePeer(first).message(1)).body, "h2");
});

test("under TLS, ALPN alone picks the version", async (t) => {
  const { ca, server: tls } = certificates();
  const offering = (alpn) => startHttp2(t, protocol, { tls, dialOptions: { tls: { ca, alpn } } });
  assert.equal((await (await offering(["http/1.1", "h2"])).exchange(get(1))).body, "h2");
  for (const alpn of [["http/1.1"], undefined]) {
    const { ask } = await offering(alpn);
    assert.equal((await ask()).body, "http/1.1");
    assert.equal((await ask(PREFACE)).status, 505);
  }
});

test("without the option, the preface is refused", async (t) => {
  assert.equal((await (await start(t, protocol)).ask(PREFACE)).status, 505);
});

test("a request reads as it does over HTTP/1.1", async (t) => {
  const { exchange } = await startHttp2(t, (req, res) => res.json([req.method, req.url, req.version, [...req.fields]]));
  const { body } = await exchange(
    get(1, "/a?b", ["cookie", "a=1"], ["x-a", "1"], ["host", "H"], ["cookie", "b=2"], ["x-a", ""]),
  );
  const fields = [["host", "h"], ["cookie", "a=1; b=2"], ["x-a", "1"], ["x-a", ""]];
  assert.deepEqual(JSON.parse(body), ["GET", "/a?b", "HTTP/1.1", fields]);
});

test("names go out in lower case, values trimmed, and the fields of a connection not at all", async (t) => {
  const given = {
    "X-A": " caf\xe9\t",
    Connection: "close, X-Hop",
    "X-Hop": "1",
    "Keep-Alive": "5",
    Upgrade: "x",
    TE: "trailers",
    Date: "then",
    "Set-Cookie": ["a=1", "b=2"],
  };
  const { connect } = await startHttp2(t, (_, res) => res.writeHead(201, given, "Made").end("é"));
  const peer = await connect();
  for (const id of [1, 3]) {
    await peer.send(get(id));
    const { fields, body } = await peer.message(id);
    const sent = [["x-a", "caf\xe9"], ["date", "then"], ["set-cookie", "a=1"], ["set-cookie", "b=2"]];
    assert.deepEqual([fields, body], [[[":status", "201"], ...sent, ["content-length", "2"]], "\xc3\xa9"]);
  }
});

test("a header larger than a frame goes both ways", async (t) => {
  const { exchange } = await startHttp2(t, (req, res) => res.writeHead(200, { a: req.fields.get("a") }).end());
  const value = "~\xff".repeat(20_000);
  assert.equal((await exchange(get(1, "/", ["a", value]))).get("a"), value);
});

test("padding and priorities are passed over", async (t) => {
  const { exchange } = await startHttp2(t, echo);
  const head = frame(HEADERS, END_HEADERS | PADDED | HAS_PRIORITY, 1, `\x02${word(0)}\x10${block(pseudo("POST"))}\0\0`);
  assert.equal(
    (await exchange(head, data(1, "\x03ab\0\0\0", PADDED), data(1, "\0c", PADDED | END_STREAM))).body,
    "abc",
  );
});

test("trailers go both ways", async (t) => {
  const { exchange } = await startHttp2(t, async (req, res) => res.end(await req.readAll(), req.metadata.trailers));
  const { body, trailers } = await exchange(post(1), data(1, "abc"), headers(1, block([["x-sum", "6"]]), END_STREAM));
  assert.deepEqual([body, trailers], ["abc", [["x-sum", "6"]]]);
});

test("HEAD, 204 and 304 end with their header", async (t) => {
  const { exchange } = await startHttp2(
    t,
    (req, res) => res.writeHead(+req.url.slice(1), { "Content-Length": 3 }).end("abc"),
  );
  for (const [method, status, length] of [["HEAD", 200, "3"], ["GET", 204, undefined], ["GET", 304, "3"]]) {
    const answer = await exchange(headers(1, block(pseudo(method, `/${status}`)), END_STREAM));
    assert.deepEqual([answer.status, answer.get("content-length"), answer.body], [status, length, ""]);
  }
});

test("interim responses come first, and 100 Continue only once the body is read", async (t) => {
  const { connect } = await startHttp2(t, async (req, res) => {
    if (req.url === "/refuse") throw new HttpError(403);
    await res.writeInterim(103, { Link: "</a>" });
    return echo(req, res);
  });
  const peer = await connect();
  await peer.send(post(1, "/refuse", ["expect", "100-continue"]), post(3, "/", ["expect", "100-Continue"]));
  const refused = await peer.message(1);
  assert.deepEqual([refused.status, refused.interim], [403, []]);
  for (const expected of [[[":status", "103"], ["link", "</a>"]], [[":status", "100"]]]) {
    assert.deepEqual((await peer.next(({ id }) => id === 3)).fields, expected);
  }
  await peer.send(data(3, "abc", END_STREAM));
  assert.equal((await peer.message(3)).body, "abc");
});

test("a malformed request is reset, reaches no handler, and spares the connection", async (t) => {
  const urls = [];
  const { connect, errors } = await startHttp2(t, (req, res) => (urls.push(req.url), res.end()));
  const peer = await connect();
  const withField = (...field) => [...pseudo(), field];
  const cases = [
    ...[0, 1, 3].map((at) => [pseudo().toSpliced(at, 1), "BAD_START_LINE"]),
    ...["", "a", "/a b", "http://h/"].map((path) => [pseudo("GET", path), "BAD_START_LINE"]),
    [pseudo("G T"), "BAD_START_LINE"],
    [pseudo("CONNECT"), "BAD_START_LINE"],
    [pseudo("GET", "/\r\nx"), "BAD_FIELD"],
    ...["X-A", "", "a b", "a:", "\xe9", ":path", ":status", ":x", "connection", "transfer-encoding", "upgrade", "te"]
      .map((name) => [withField(name, "a"), "BAD_FIELD"]),
    ...["a\r\nb: c", "a\n", "\0", "\x01", " a", "a\t"].map((value) => [withField("a", value), "BAD_FIELD"]),
    [withField("host", "other"), "BAD_HOST"],
    ...["1", "-0", "0, 0", "0x0", ""].map((value) => [withField("content-length", value), "BAD_CONTENT_LENGTH"]),
  ];
  let id = 1;
  for (const [fields, code] of cases) {
    await peer.send(headers(id += 2, block(fields), END_STREAM));
    assert.deepEqual([(await peer.message(id)).error, errors.pop()?.code], ["PROTOCOL_ERROR", code], `${fields}`);
  }
  await peer.send(get(id += 2, "/good", ["te", "trailers"]));
  assert.deepEqual([(await peer.message(id)).status, urls], [200, ["/good"]]);
});

test("limits and checks give the answers of HTTP/1.1", async (t) => {
  const limits = { startLine: 100, header: 200, fields: 3, trailers: 20, body: 10 };
  const { exchange, errors } = await startHttp2(t, echo, { limits });
  for (
    const [frames, status, code] of [
      [get(1, `/${"a".repeat(100)}`), 414, "START_LINE_TOO_LONG"],
      [get(1, "/", ["a", "b".repeat(200)]), 431, "HEADER_TOO_LARGE"],
      [get(1, "/", ["a", "1"], ["b", "1"], ["c", "1"]), 431, "TOO_MANY_FIELDS"],
      [post(1) + headers(1, block([["a", "b".repeat(20)]]), END_STREAM), 431, "HEADER_TOO_LARGE"],
      [post(1, "/", ["content-length", "11"]), 413, "BODY_TOO_LARGE"],
      [headers(1, block(pseudo().toSpliced(2, 1)), END_STREAM), 400, "BAD_HOST"],
      [headers(1, block(pseudo().with(2, [":authority", "u@h"])), END_STREAM), 400, "BAD_HOST"],
      [get(1, "*"), 400, "BAD_TARGET"],
    ]
  ) assert.deepEqual([(await exchange(frames)).status, errors.pop()?.code], [status, code]);
});

test("a body that contradicts its content-length is an error, and the excess is never read", async (t) => {
  let seen;
  const { connect, errors } = await startHttp2(t, async (req) => {
    for await (const piece of req) seen += piece.length;
  });
  for (const last of ["", "cd"]) {
    const peer = await connect();
    seen = 0;
    await peer.send(post(1, "/", ["content-length", "3"]), data(1, "ab"));
    await until(() => seen === 2);
    await peer.send(data(1, last, END_STREAM));
    assert.equal(await peer.resetOf(1), "PROTOCOL_ERROR");
    await until(() => errors.length > 0);
    assert.deepEqual([errors.pop().code, seen], ["BAD_CONTENT_LENGTH", 2]);
  }
});

test("a reset fires the signal, and fails reads and writes, even with NO_ERROR", async (t) => {
  const [started, outcome] = [deferred(), deferred()];
  const { connect } = await startHttp2(t, async (req, res) => {
    started.resolve(req.signal);
    const codeOf = (promise) => promise.catch((error) => error.code);
    outcome.resolve([await codeOf(req.readAll()), await codeOf(res.write("a")), await res.finished]);
  });
  const peer = await connect();
  await peer.send(post(1), data(1, "half"));
  const signal = await started.promise;
  await peer.send(reset(1, "NO_ERROR"));
  assert.deepEqual(await outcome.promise, ["READ_ABORTED", "WRITE_ABORTED", { complete: false, bytes: 0 }]);
  assert.equal(signal.reason.code, "READ_ABORTED");
});

test("a closed connection fires the signal of each of its requests", async (t) => {
  const signals = [];
  const peer = await (await startHttp2(t, (req) => void signals.push(req.signal))).connect();
  await peer.send(get(1), post(3));
  await until(() => signals.length === 2);
  peer.wire.close();
  await until(() => signals.every(({ aborted }) => aborted));
});

test("a handler that fails gets a 500, or a reset after all that it had sent", async (t) => {
  const { connect, errors } = await startHttp2(t, (req, res) => {
    if (req.url === "/late") res.write("abcdef");
    throw new Error("planned");
  });
  const peer = await connect({ window: 2 });
  await peer.send(get(1, "/late"));
  await peer.sync();
  await peer.send(settings({ window: 100 }), get(3));
  const [late, early] = [await peer.message(1), await peer.message(3)];
  assert.deepEqual([late.body, late.error, early.status, errors.length], ["abcdef", "INTERNAL_ERROR", 500, 2]);
});

test("the socket of a stream cannot be taken over", async (t) => {
  const { exchange, errors } = await startHttp2(t, (_, res) => res.upgrade(200));
  const { status } = await exchange(headers(1, block([[":method", "CONNECT"], [":authority", "h:1"]])));
  assert.deepEqual([status, errors[0].code], [500, "CANNOT_UPGRADE"]);
});
