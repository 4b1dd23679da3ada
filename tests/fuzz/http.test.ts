import assert from "node:assert/strict";
import { createServer } from "node:http";
import process from "node:process";
import { Duplex } from "node:stream";
import { test } from "node:test";
import fc from "fast-check";
import { ClientRequest, HeaderFields, HttpConnection, NetkitError, serve, ServerResponse } from "../../mod.ts";
import { MemoryTransport, socketPair } from "../../transport/memory/mod.ts";
import { fuzz } from "../support/fuzz.ts";
import { assertHas, cut, parse } from "../support/parsing.ts";
import { toBytes, toText, Wire } from "../support/wire.ts";

const textOf = (units, more) => fc.string({ unit: fc.constantFrom(...units), ...more });
const byte = fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code));
const token = textOf("aZ9-_!~|", { minLength: 1 });
const value = textOf(' \ta:,;"\x80\xa0\xff').map((text) => text.replace(/^[ \t]+|[ \t]+$/g, ""));
const fields = fc.array(fc.tuple(token, value), { maxLength: 4 });
const target = textOf("a/?%|\xe9").map((text) => `/${text}`);
const data = fc.string({
  unit: fc.oneof(byte, fc.constantFrom("\r\n", "0\r\n\r\n", "GET /in HTTP/1.1\r\nHost: h\r\n\r\n")),
});
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

const lines = (pairs) => pairs.map(([name, value]) => `${name}: ${value}\r\n`).join("");
const chunk = fc.tuple(data.filter(Boolean), fc.constantFrom("", "", ";a", ";a=b", ';a="b;\\""'))
  .map(([text, extension]) => `${text.length.toString(16)}${extension}\r\n${text}\r\n`);
const framedBody = fc.oneof(
  data.map((text) => `Content-Length: ${text.length}\r\n\r\n${text}`),
  fc.tuple(fc.array(chunk, { maxLength: 3 }), fields)
    .map(([chunks, trailers]) => `Transfer-Encoding: chunked\r\n\r\n${chunks.join("")}0\r\n${lines(trailers)}\r\n`),
);
const START = {
  Request: textOf("a/?%").map((path) => `POST /${path} HTTP/1.1\r\nHost: h\r\n`),
  Response: fc.constantFrom("HTTP/1.1 200 OK\r\n", "HTTP/1.0 404\r\n"),
};

const DAMAGE = [
  ..."\r\n\t :;,0f\0",
  ...["", "\r\n", "\r\n\r\n", "\r\n ", "chunked", "\r\nContent-Length: 1", "\r\nTransfer-Encoding: chunked"],
];
const edit = fc.tuple(fc.noBias(fc.nat(9999)), fc.boolean(), fc.nat(2), fc.oneof(fc.constantFrom(...DAMAGE), byte));

/** Sound messages with a few edits, half of them at line ends: random bytes would never get past the first line. */
function stream(kind) {
  const message = fc.tuple(START[kind], fields.map(lines), framedBody).map((parts) => parts.join(""));
  return fc.tuple(fc.array(message, { minLength: 1, maxLength: 3 }), fc.array(edit, { maxLength: 3 }))
    .map(([messages, edits]) =>
      edits.reduce((text, [place, atLineEnd, dropped, added]) => {
        const at = atLineEnd ? Math.max(0, text.indexOf("\r", place % text.length)) : place % text.length;
        return text.slice(0, at) + added + text.slice(at + dropped);
      }, messages.join(""))
    );
}

const smallLimit = fc.integer({ min: 0, max: 80 });
const limits = fc.record(
  { startLine: smallLimit, header: smallLimit, fields: fc.nat(5), chunkHeader: fc.nat(12), trailers: smallLimit },
  { requiredKeys: [] },
);

for (const kind of ["Request", "Response"]) {
  test(`any split of a stream of ${kind.toLowerCase()}s gives the same messages and the same typed error`, () => {
    const same = fc.property(
      stream(kind),
      sizes,
      fc.option(limits, { nil: undefined, freq: 2 }),
      (text, sizes, limits) => {
        const whole = parse(kind, [text], { limits });
        assert.deepEqual(parse(kind, cut(text, sizes), { limits }), whole);
        assert.deepEqual(parse(kind, text, { limits }), whole);
      },
    );
    fc.assert(same, fuzz(500));
  });

  test(`the fields of any ${kind.toLowerCase()} that parses are safe to send on`, () => {
    const safe = fc.property(stream(kind), (text) => {
      for (const { fields, trailers, reason = "" } of parse(kind, [text]).messages) {
        assert.deepEqual([...new HeaderFields([...fields, ...trailers])], [...fields, ...trailers]);
        assert.doesNotMatch(reason, /[\r\n\0]/);
      }
    });
    fc.assert(safe, fuzz(300));
  });

  test(`what the writer emits for a ${kind.toLowerCase()} parses back`, async () => {
    const piece = fc.oneof(
      { arbitrary: data.map(toBytes), weight: 5 },
      { arbitrary: fc.string({ unit: "grapheme" }), weight: 5 },
      fc.integer({ min: 3900, max: 90_000 }).chain((n) => fc.constantFrom("é".repeat(n), new Uint8Array(n).fill(n))),
    );
    const message = fc.record({
      method: token,
      url: target,
      reason: value,
      fields,
      trailers: fc.option(fields, { nil: [], freq: 2 }),
      pieces: fc.array(piece, { maxLength: 4 }),
      awaits: fc.boolean(),
    });
    const readsBack = fc.asyncProperty(message, async ({ method, url, reason, fields, trailers, pieces, awaits }) => {
      const [near, far] = socketPair({ bufferSize: 30_000 });
      const connection = new HttpConnection(near);
      const received = new Wire(far).rest();
      const asked = { kind: "Request", method: "GET", url, version: "HTTP/1.1", fields: new HeaderFields() };
      const writer = kind === "Request"
        ? new ClientRequest(connection).writeHead(method, url, fields)
        : new ServerResponse(connection, asked).writeHead(200, fields, reason);
      for (const each of pieces.slice(0, -1)) {
        const written = writer.write(each);
        if (awaits) await written;
      }
      await writer.end(pieces.at(-1), trailers);
      connection.close();
      const { messages, error } = parse(kind, [await received]);
      assert.deepEqual([messages.length, error], [1, undefined]);
      const body = pieces.map((each) => toText(typeof each === "string" ? new TextEncoder().encode(each) : each)).join(
        "",
      );
      assertHas(messages[0], { body, trailers, ...(kind === "Request" ? { method, url } : { reason }) });
      assert.deepEqual(messages[0].fields.slice(0, fields.length), fields);
    });
    await fc.assert(readsBack, fuzz(100));
  });
}

test("a server answers any stream as the parser reads it, stops at the first fault, and lets go", async (t) => {
  const transport = new MemoryTransport();
  const errors = [];
  const options = { port: 80, transport, onError: (error) => errors.push(error) };
  const server = await serve(options, async (req, res) => res.end(await req.readAll()));
  t.after(() => server.close());
  const agrees = fc.asyncProperty(stream("Request"), sizes, async (text, sizes) => {
    const wire = new Wire(await transport.connect(server.address));
    await wire.send(...cut(text, sizes)).then(() => wire.end()).catch(() => {});
    const { messages: answers, error } = parse("Response", [await wire.rest()]);
    wire.close();
    const served = answers.at(-1)?.status >= 400 ? answers.slice(0, -1) : answers;
    const requests = parse("Request", [text]).messages;
    assert.deepEqual(
      served.map(({ status, body }) => [status, body]),
      requests.slice(0, served.length).map(({ body }) => [200, body]),
    );
    const saidClose = answers.at(-1)?.fields.some(([name]) => name === "Connection");
    assert.ok(error === undefined && (saidClose || served.length === requests.length));
    for (const each of errors.splice(0)) assert.ok(each instanceof NetkitError, each);
  });
  await fc.assert(agrees, fuzz(200));
});

// On Deno and Bun, node:http is a stand-in with a parser of its own.
if (!process.versions.deno && !process.versions.bun) {
  test("wherever netkit and node:http both accept requests, they agree on where each ends", async (t) => {
    let theirs;
    const server = createServer({ requireHostHeader: false }, (req, res) => {
      const seen = { method: req.method, url: req.url, body: "", req };
      theirs.push(seen);
      req.on("data", (piece) => seen.body += toText(piece)).on("end", () => res.end()).on("error", () => {});
    });
    t.after(() => server.close());
    let compared = 0;
    const agree = fc.asyncProperty(stream("Request"), async (text) => {
      theirs = [];
      const socket = new Duplex({ read() {}, write: (_data, _encoding, done) => done() });
      server.emit("connection", socket);
      socket.push(toBytes(text));
      await new Promise((resolve) => setImmediate(resolve));
      const whole = theirs.filter(({ req }) => req.readableEnded).map(({ req: _, ...seen }) => seen);
      socket.destroy();
      const ours = parse("Request", [text]).messages;
      for (let i = 0; i < Math.min(ours.length, whole.length); i++, compared++) assertHas(ours[i], whole[i]);
    });
    await fc.assert(agree, fuzz(500));
    assert.ok(compared > fuzz(100).numRuns, `only ${compared} requests were compared`);
  });
}
