import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpParser } from "../../mod.ts";
import { assertHas, parse, parseEveryWay } from "../support/parsing.ts";
import { toBytes, toText } from "../support/wire.ts";

const GET = "GET /next HTTP/1.1\r\n\r\n";
const withFields = (lines) => `POST / HTTP/1.1\r\n${lines}\r\n\r\n`;
const chunked = (body) => withFields("Transfer-Encoding: chunked") + body;

const goodRequests = {
  "a request line": ["get /a?b=%20 HTTP/1.0\r\n\r\n", { method: "get", url: "/a?b=%20", version: "HTTP/1.0" }],
  "any token as a method": ["M-SEARCH * HTTP/1.1\r\n\r\n", { kind: "Request", method: "M-SEARCH", url: "*" }],
  "a target with bytes that URLs lack": ['GET /\xc3\xa9\x80|"{} HTTP/1.1\r\n\r\n', { url: '/\xc3\xa9\x80|"{}' }],
  "a later 1.x version": ["GET / HTTP/1.2\r\n\r\n", { version: "HTTP/1.1" }],
  "blank lines before it": [`\r\n\r\n${GET}`, { url: "/next" }],
  "values less their blanks": [withFields("a: \t1 2\t \r\nB:\r\nA:\xa0\x80\xa0"), {
    fields: [["a", "1 2"], ["B", ""], ["A", "\xa0\x80\xa0"]],
  }],
  "a declared length": [withFields("content-length: 004") + "\r\n\0\xff", { body: "\r\n\0\xff" }],
  "no framing as no body": [withFields("A: b"), { body: "" }],
  "chunks": [chunked("00A\r\n0123456789\r\n1\r\n\n\r\n000\r\n\r\n"), { body: "0123456789\n", trailers: [] }],
  "chunked in capitals": [withFields("TRANSFER-ENCODING: Chunked") + "1\r\na\r\n0\r\n\r\n", { body: "a" }],
  "extensions and trailers": [chunked('1;a;b = "x;\\""\r\nz\r\n0 ;c=d\r\nSum: 1\r\nsum: 2\r\n\r\n'), {
    body: "z",
    extensions: [';a;b = "x;\\""', ";c=d"],
    trailers: [["Sum", "1"], ["sum", "2"]],
  }],
  "framing fields in trailers as mere trailers": [chunked("0\r\nContent-Length: 5\r\n\r\n"), { body: "" }],
};
for (const [name, [text, expected]] of Object.entries(goodRequests)) {
  test(`the parser reads ${name}, at any split and with more after it`, () => {
    const alone = parseEveryWay("Request", text);
    assert.deepEqual([alone.error, alone.messages.length], [undefined, 1]);
    assertHas(alone.messages[0], expected);
    const { messages } = parseEveryWay("Request", text + GET);
    assert.deepEqual([messages[0], messages[1].url], [alone.messages[0], "/next"]);
  });
}

test("a value takes any byte but a control, wherever it stands and whatever is beside it", () => {
  for (const filler of [" ", "~", "\xff"]) {
    for (let byte = 0; byte < 256; byte++) {
      for (let at = 0; at < 8; at++) {
        const value = filler.repeat(at) + String.fromCharCode(byte) + filler.repeat(12);
        const isText = byte === 9 || (byte >= 0x20 && byte !== 0x7f);
        assert.equal(parse("Request", [withFields(`A:${value}`)]).error === undefined, isText, `${byte} at ${at}`);
      }
    }
  }
});

const each = (texts, make) => texts.map(make);
const badRequests = {
  "400 BAD_START_LINE": each([
    ...[" GET / HTTP/1.1", "GET  / HTTP/1.1", "GET /  HTTP/1.1", "GET\t/ HTTP/1.1", "GET / HTTP/1.1 ", "GET /"],
    ...["GET /a b HTTP/1.1", "GET /\x7f HTTP/1.1", "GET /\0 HTTP/1.1", "G(T / HTTP/1.1", "GET / http/1.1"],
    ...["GET / HTTP/1.10", "GET / HTTP/1", "GET / ", "GET / HTTP/1.1\nA: b", "GET / HTTP/1.1\rA: b", "\x16\x03\x01"],
  ], (line) => `${line}\r\n\r\n`),
  "505 UNSUPPORTED_VERSION": ["PRI * HTTP/2.0\r\n\r\n", "GET / HTTP/0.9\r\n\r\n"],
  "400 BAD_FIELD": [
    ...each(
      ["A : b", " A: b", ": b", "A", "A: b\r\n c", "A: b\nC: d", "A: b\rc", "A: \0", "A: \x7f", "\xe9: b"],
      withFields,
    ),
    "GET / HTTP/1.1\r\n\n",
    "GET / HTTP/1.1\r\n\rx",
    chunked("0\r\nA : b\r\n\r\n"),
    chunked("0\r\n\n"),
  ],
  "400 BAD_CONTENT_LENGTH": each(
    ["", "-1", "+1", "1.0", "1e1", "0x1", "1 1", "1, 1", "1,", "\xa01", "1\r\nContent-Length: 2"],
    (value) => withFields(`Content-Length: ${value}`),
  ),
  "413 BAD_CONTENT_LENGTH": [withFields("Content-Length: 9007199254740992")],
  "400 AMBIGUOUS_FRAMING": [
    withFields("Content-Length: 0\r\nTransfer-Encoding: chunked"),
    withFields("Transfer-Encoding:\r\nContent-Length: 0"),
  ],
  "400 BAD_TRANSFER_ENCODING": [
    ...each(
      ["", "chunked, gzip", "chunked, chunked", ",chunked", "chunked\r\nTransfer-Encoding:"],
      (value) => withFields(`Transfer-Encoding: ${value}`),
    ),
    "POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n",
  ],
  "501 UNSUPPORTED_TRANSFER_ENCODING": each(
    ["gzip, chunked", "identity", "xchunked", "chunked;a=b"],
    (value) => withFields(`Transfer-Encoding: ${value}`),
  ),
  "400 BAD_CHUNK": each([
    ...["\r\n", "g\r\n", "0x1\r\n", "-1\r\n", " 1\r\n", "1 \r\n", "1\n", "1;\r\n", "1;a\nb\r\n", '1;a="\r\n'],
    ...["1;a\rb\r\n", "20000000000000\r\n", "1\r\nab\r\n", "1\r\na\n", "1\r\na\rx"],
  ], chunked),
};
for (const [error, texts] of Object.entries(badRequests)) {
  test(`the parser refuses requests with ${error}, and reads nothing after them`, () => {
    for (const text of texts) {
      assert.deepEqual({ text, ...parseEveryWay("Request", text + GET) }, { text, messages: [], error });
    }
  });
}

const ok = (lines, body = "") => `HTTP/1.1 200 OK\r\n${lines}\r\n\r\n${body}`;
const goodResponses = {
  "a status line": ["HTTP/1.0 404 Not  H\xe9re\r\n\r\n", { version: "HTTP/1.0", status: 404, reason: "Not  H\xe9re" }],
  "no reason": ["HTTP/1.1 999\r\n\r\n", { status: 999, reason: "" }],
  "odd spacing and case": ["http/1.1 \t200\tOK \r\n\r\n", { version: "HTTP/1.1", status: 200, reason: "OK" }],
  "a radio's status line": ["ICY 200 OK\r\n\r\nsound", { version: "HTTP/1.0", body: "sound" }],
  "blank lines or a byte-order mark first": ["\r\n\xef\xbb\xbfHTTP/1.1 200 OK\r\n\r\n", { status: 200 }],
  "bare line feeds": ["HTTP/1.1 200 OK\nA: b\nContent-Length: 1\n\nx", { body: "x", reason: "OK" }],
  "folded lines": [ok("A: b\r\n\t c\r\n d\r\nE: f"), { fields: [["A", "b c d"], ["E", "f"]] }],
  "empty folds": [ok("A:\r\n b\r\n \r\n c\r\n\t"), { fields: [["A", "b c"]] }],
  "a space before a colon": [ok("Content-Length : 1", "x"), { fields: [["Content-Length", "1"]], body: "x" }],
  "lines that are no fields": [ok("word\r\ntwo words\r\n: x\r\na b: c\r\nA: b\r\nContent-Length"), {
    fields: [["A", "b"]],
  }],
  "control characters in a value": [ok("A: \x01b\rc"), { fields: [["A", "\x01b c"]] }],
  "a length that repeats itself": [ok("Content-Length: 1, 1\r\nContent-Length: 01", "x"), { body: "x" }],
  "a body that runs to the close": [ok("A: b", "HTTP/1.1 200 OK\r\n\r\n"), { body: "HTTP/1.1 200 OK\r\n\r\n" }],
  "the identity coding": [ok("Transfer-Encoding: identity\r\nContent-Length: 1", "x"), { body: "x" }],
  "a last coding other than chunked": [ok("Transfer-Encoding: gzip", "1\r\n"), { body: "1\r\n" }],
  "sloppy chunks": [ok("Transfer-Encoding: chunked", " 1 \na\n1;x y\r\nb\r\n0\nT : 1\n\n"), {
    body: "ab",
    extensions: [";x y"],
    trailers: [["T", "1"]],
  }],
};
for (const [name, [text, expected]] of Object.entries(goodResponses)) {
  test(`the parser reads a response with ${name}, at any split`, () => {
    const { messages, error } = parseEveryWay("Response", text);
    assert.deepEqual([error, messages.length], [undefined, 1]);
    assertHas(messages[0], expected);
  });
}

test("a response whose framing is in doubt, or that is not HTTP, is an error", () => {
  const cases = [
    [ok("Content-Length: 1\r\nTransfer-Encoding: chunked"), "AMBIGUOUS_FRAMING"],
    [ok("Content-Length: 1\r\nContent-Length : 2"), "BAD_CONTENT_LENGTH"],
    [ok("Content-Length: 1\r\n 2"), "BAD_CONTENT_LENGTH"],
    [ok("Content-Length: -1"), "BAD_CONTENT_LENGTH"],
    [ok("Transfer-Encoding: chunked", "1\r\nab\r\n"), "BAD_CHUNK"],
    [ok("A: \0"), "BAD_FIELD"],
    ["HTTP/1.1 20 OK\r\n\r\n", "BAD_START_LINE"],
    ["HTTP/1.1 2000\r\n\r\n", "BAD_START_LINE"],
    ["SSH-2.0-x\r\n", "BAD_START_LINE"],
    ["220 mail ready\r\n", "BAD_START_LINE"],
  ];
  for (const [text, error] of cases) assert.deepEqual(parseEveryWay("Response", text), { messages: [], error });
});

test("1xx, 204, 304 and answers to HEAD and CONNECT have no body, whatever their fields say", () => {
  for (const [status, method] of [[103, "GET"], [204, "GET"], [304, "GET"], [200, "HEAD"], [200, "CONNECT"]]) {
    const { messages } = parseEveryWay("Response", `HTTP/1.1 ${status} X\r\nContent-Length: 5\r\n\r\n`.repeat(2), {
      method,
    });
    assert.deepEqual(messages.map(({ body }) => body), ["", ""]);
  }
});

test("a framed message cut anywhere is an error, never a short result", () => {
  for (const text of [withFields("Content-Length: 2") + "ab", chunked("1\r\na\r\n0\r\nT: 1\r\n\r\n")]) {
    for (let at = 1; at < text.length; at++) {
      assert.deepEqual(parseEveryWay("Request", text.slice(0, at)), { messages: [], error: "READ_ABORTED" });
    }
  }
});

test("data events are views of the input, and takeRest gives what follows an upgrade", () => {
  const parser = new HttpParser("Request");
  const input = toBytes(withFields("Content-Length: 2") + "abfra");
  parser.push(input);
  parser.push(toBytes("me"));
  const events = [parser.next(), parser.next(), parser.next()];
  assert.deepEqual(events.map(({ type }) => type), ["header", "data", "end"]);
  assert.equal(events[1].data.buffer, input.buffer);
  assert.deepEqual([toText(parser.takeRest()), parser.next()], ["frame", null]);
});

test("a parser's error stays, and misuse is a ValueError", () => {
  const parser = new HttpParser("Request");
  parser.push(toBytes(`\0${GET}`));
  for (let i = 0; i < 2; i++) assert.throws(() => parser.next(), { name: "HttpError", status: 400 });
  assert.throws(() => parser.push("text"), { name: "ValueError", code: "BAD_DATA" });
  parser.end();
  assert.throws(() => parser.push(toBytes("x")), { code: "ALREADY_ENDED" });
  assert.throws(() => new HttpParser("request"), { code: "BAD_KIND" });
});
