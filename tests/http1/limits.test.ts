import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpParser } from "../../mod.ts";
import { parse, parseEveryWay } from "../support/parsing.ts";
import { toBytes } from "../support/wire.ts";

const START = { Request: "POST / HTTP/1.1\r\n", Response: "HTTP/1.1 200 OK\r\n" };
const chunked = (kind) => `${START[kind]}Transfer-Encoding: chunked\r\n\r\n`;
const fieldOf = (size) => `A: ${"b".repeat(size - 5)}\r\n`;

/** For each limit: its default, a request's status past it, the code, and a message that measures exactly `n`. */
const LIMITS = {
  startLine: [8192, 414, "START_LINE_TOO_LONG", (kind, n) => {
    return `${kind === "Request" ? "GET /".padEnd(n - 9, "a") + " HTTP/1.1" : "HTTP/1.1 200 ".padEnd(n, "a")}\r\n\r\n`;
  }],
  header: [65536, 431, "HEADER_TOO_LARGE", (kind, n) => `${START[kind]}${fieldOf(10)}${fieldOf(n - 10)}\r\n`],
  fields: [256, 431, "TOO_MANY_FIELDS", (kind, n) => `${START[kind]}${"A: b\r\n".repeat(n)}\r\n`],
  chunkHeader: [1024, 413, "CHUNK_HEADER_TOO_LONG", (kind, n) => `${chunked(kind)}${"0;".padEnd(n, "a")}\r\n\r\n`],
  trailers: [8192, 431, "HEADER_TOO_LARGE", (kind, n) => `${chunked(kind)}0\r\n${fieldOf(n)}\r\n`],
};

for (const [name, [usual, status, code, make]] of Object.entries(LIMITS)) {
  for (const kind of ["Request", "Response"]) {
    test(`limits.${name} of a ${kind.toLowerCase()} holds exactly at its edge, and can be set or lifted`, () => {
      const error = kind === "Request" ? `${status} ${code}` : code;
      for (const [edge, limits] of [[usual, undefined], [30, { [name]: 30 }]]) {
        const read = edge > 10_000 ? (text) => parse(kind, [text]) : (text) => parseEveryWay(kind, text, { limits });
        assert.equal(read(make(kind, edge)).messages.length, 1);
        assert.deepEqual(read(make(kind, edge + 1)), { messages: [], error });
      }
      assert.equal(parse(kind, [make(kind, usual * 2)], { limits: { [name]: Infinity } }).messages.length, 1);
    });
  }
}

/** A start, a filler that repeats for ever, and the most bytes of it that may be taken. */
const endless = (kind) => ({
  "blank lines": ["", "\r\n", 8200],
  "start line": [kind === "Request" ? "GET /" : "HTTP/1.1 200 ", "a", 8200],
  "field name": [START[kind], "a", 65_540],
  "field value": [`${START[kind]}A:`, " ", 65_540],
  "fields": [START[kind], "A:\r\n", 1100],
  "folds": [`${START[kind]}A:\r\n`, " \r\n", 1100],
  "stray CRs": [START[kind], "\r\r\n", 65_545],
  "chunk size": [chunked(kind), "0", 1030],
  "chunk extension": [`${chunked(kind)}1`, ";a", 1030],
  "extensions on tiny chunks": [chunked(kind), `1;${"a".repeat(1000)}\r\nx\r\n`, 68_000],
  "trailers": [`${chunked(kind)}0\r\n`, "A: b\r\n", 1600],
  "trailer value": [`${chunked(kind)}0\r\nA:`, "b", 8200],
});

for (const kind of ["Request", "Response"]) {
  test(`anything endless in a ${kind.toLowerCase()} but its data is refused after a bounded number of bytes`, () => {
    for (const [name, [start, filler, most]] of Object.entries(endless(kind))) {
      const parser = new HttpParser(kind);
      const piece = toBytes(filler);
      parser.push(toBytes(start));
      const feed = () => {
        for (let fed = 0; fed < most; fed += piece.length) for (parser.push(piece); parser.next(););
      };
      assert.throws(feed, { name: kind === "Request" ? "HttpError" : "ProtocolError" }, name);
    }
  });
}

test("a long body may carry an extension on every chunk, and only the newest are kept", () => {
  const chunks = Array.from({ length: 500 }, (_, i) => `10;sig=${i}\r\n${"x".repeat(16)}\r\n`);
  const { messages } = parse("Request", [chunked("Request"), ...chunks, "0\r\n\r\n"], { limits: { header: 200 } });
  assert.deepEqual([messages[0].body.length, messages[0].extensions.at(-1)], [8000, ";sig=499"]);
  assert.ok(messages[0].extensions.join("").length <= 200);
});

test("with the limits lifted, any number of trailers is read", () => {
  const text = `${chunked("Request")}0\r\n${"a:\r\n".repeat(100_000)}\r\n`;
  const { messages } = parse("Request", [text], { limits: { fields: Infinity, trailers: Infinity } });
  assert.equal(messages[0].trailers.length, 100_000);
});

test("a misspelt or senseless limit is refused", () => {
  for (const limits of [{ headers: 1 }, { header: -1 }, { header: 1.5 }, { body: "1mb" }, { fields: NaN }, 5, null]) {
    assert.throws(() => new HttpParser("Request", { limits }), { name: "ValueError", code: "BAD_OPTION" });
  }
});
