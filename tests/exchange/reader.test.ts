import assert from "node:assert/strict";
import { test } from "node:test";
import { ClientRequest, ClientResponse, HttpReader, ServerRequest } from "../../mod.ts";
import { byHand } from "../support/by_hand.ts";
import { assertHas } from "../support/parsing.ts";
import { CHUNKED, post, request } from "../support/server.ts";
import { sleep, toBytes, toText, until } from "../support/wire.ts";

/** A reader for the message that `text` begins. */
async function reading(t, text, { onEnd, ...options } = {}) {
  const { connection, peer } = byHand(t, options);
  peer.send(text).catch(() => {});
  const [kind, Reader] = text.startsWith("HTTP") ? ["Response", ClientResponse] : ["Request", ServerRequest];
  return { reader: new Reader(connection, await connection.readHttpHeader(kind), onEnd), connection, peer };
}
const response = (body, ...fields) =>
  ["HTTP/1.1 200 OK", `Content-Length: ${body.length}`, ...fields, "", body].join("\r\n");
const chunked = (body) => request("POST /", CHUNKED) + body;

async function joined(pieces) {
  let text = "";
  for await (const piece of pieces) text += toText(piece);
  return text;
}

const ways = {
  "read()": async (reader) => {
    const pieces = [];
    for (let piece; (piece = await reader.read()) !== null;) pieces.push(piece);
    return joined(pieces);
  },
  "read(dest)": async (reader) => {
    let text = "";
    for (let dest = new Uint8Array(2), size; (size = await reader.read(dest)) > 0;) {
      text += toText(dest.subarray(0, size));
    }
    return text;
  },
  "readAll": async (reader) => toText(await reader.readAll()),
  "text": (reader) => reader.text(),
  "json": async (reader) => JSON.stringify(await reader.json()),
  "readDiscard": async (reader) => await reader.readDiscard() ?? "[1,2]",
  "iteration": joined,
  "bodyStream": (reader) => joined(reader.bodyStream),
};
for (const [name, read] of Object.entries(ways)) {
  test(`${name} takes one body, calls onEnd once and leaves the next message`, async (t) => {
    for (const text of [post("[1,2]"), chunked("3\r\n[1,\r\n2\r\n2]\r\n0\r\n\r\n"), response("[1,2]")]) {
      for (const bufferSize of [1, 3, 1000]) {
        let ends = 0;
        const { reader, connection } = await reading(t, text + request("GET /next"), {
          bufferSize,
          onEnd: () => ends++,
        });
        assert.deepEqual([reader.ended, await read(reader), reader.ended, await reader.read()], [
          false,
          "[1,2]",
          true,
          null,
        ]);
        assert.deepEqual([ends, (await connection.readHttpHeader("Request")).url], [1, "/next"]);
      }
    }
  });

  test(`${name} rejects for a body cut short, and keeps rejecting`, async (t) => {
    for (const text of [post("[1] ").slice(0, -1), chunked("3\r\n[1]\r\n0\r\n"), response("[1] ").slice(0, -1)]) {
      const { reader, peer } = await reading(t, text);
      await peer.end();
      await assert.rejects(read(reader), { name: "ReadAbortedError" });
      await assert.rejects(reader.read(), { name: "ReadAbortedError" });
    }
  });
}

test("readers show their header, and metadata fills as chunks are read", async (t) => {
  const { reader } = await reading(t, chunked("1;a=b\r\nx\r\n0\r\nT: 1\r\n\r\n"));
  assertHas(reader, { method: "POST", url: "/", version: "HTTP/1.1", secure: false });
  assert.ok(reader instanceof HttpReader && reader.headers === reader.fields && reader.fields === reader.header.fields);
  const { metadata } = reader;
  await reader.read();
  assert.deepEqual([metadata.extensions, metadata.trailers.size], [[";a=b"], 0]);
  await reader.read();
  assert.equal(metadata.trailers.get("t"), "1");
  const other = await reading(t, "HTTP/1.0 404 Gone Fishing\r\n\r\n");
  assertHas(other.reader, { status: 404, reason: "Gone Fishing", ok: false, url: "", decoded: false });
});

test("framing is worked out when a reader is made", async (t) => {
  await assert.rejects(reading(t, post("", CHUNKED)), { name: "HttpError", code: "AMBIGUOUS_FRAMING" });
  await assert.rejects(reading(t, response("", CHUNKED)), { name: "ProtocolError", code: "AMBIGUOUS_FRAMING" });
  let ended = false;
  assert.equal((await reading(t, request(), { onEnd: () => ended = true })).reader.ended, true);
  await until(() => ended);
});

test("a response to HEAD has no body, and one that runs to the close ends there but not at a reset", async (t) => {
  const { connection, peer } = byHand(t);
  await new ClientRequest(connection).writeHead("HEAD", "/").end();
  await peer.send("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n");
  assert.equal(await new ClientResponse(connection, await connection.readHttpHeader("Response")).text(), "");
  const [ended, reset] = [await reading(t, "HTTP/1.1 200 OK\r\n\r\nab"), await reading(t, "HTTP/1.1 200 OK\r\n\r\nab")];
  await ended.peer.end("c");
  reset.peer.reset();
  assert.equal(await ended.reader.text(), "abc");
  await assert.rejects(reset.reader.text(), { name: "ReadAbortedError" });
});

test("a body is gathered once for all who ask, into a buffer of its own", async (t) => {
  const { reader } = await reading(t, post("null"));
  const [text, json, bytes] = await Promise.all([reader.text(), reader.json(), reader.readAll()]);
  assert.deepEqual([text, json, toText(new Uint8Array(bytes.buffer))], ["null", null, "null"]);
  assert.equal(await reader.readAll(), bytes);
});

test("text honours the charset and a byte-order mark, and bad JSON blames the right side", async (t) => {
  const text = async (...message) => (await reading(t, post(...message))).reader.text();
  assert.equal(await text("\xe9", "Content-Type: text/plain; charset=latin1"), "é");
  assert.equal(await text("\xff\xfe\xe9\0", "Content-Type: text/plain; charset=utf-8"), "é");
  const { reader } = await reading(t, post("{"));
  await assert.rejects(reader.json(), { name: "HttpError", status: 400, code: "BAD_JSON" });
  assert.equal(await reader.text(), "{");
  await assert.rejects((await reading(t, response("{"))).reader.json(), { name: "ProtocolError", code: "BAD_JSON" });
});

test("gathering after a partial read throws, and the rest can still be read", async (t) => {
  const { reader } = await reading(t, post("abc"));
  await assert.rejects(reader.read(new Uint8Array(0)), { code: "BAD_DATA" });
  await reader.read(new Uint8Array(1));
  await assert.rejects(reader.text(), { name: "ValueError", code: "BODY_USED" });
  assert.equal(await joined(reader), "bc");
});

test("overlapping reads finish in call order", async (t) => {
  const { reader } = await reading(t, post("abc"), { bufferSize: 1 });
  const seen = [];
  await Promise.all([0, 1, 2, 3].map(async (i) => seen.push(`${i}${toText(await reader.read() ?? [])}`)));
  assert.deepEqual(seen, ["0a", "1b", "2c", "3"]);
});

test("limits.body bounds gathering at its edge, and not streaming", async (t) => {
  const limited = async (text) => (await reading(t, text, { limits: { body: 3 } })).reader;
  assert.equal(await (await limited(post("abc"))).text(), "abc");
  assert.equal(await (await limited(chunked("3\r\nabc\r\n0\r\n\r\n"))).text(), "abc");
  await assert.rejects((await limited(post("abcd"))).text(), { status: 413 });
  await assert.rejects((await limited(chunked("2\r\nab\r\n2\r\ncd\r\n"))).text(), { status: 413 });
  await assert.rejects((await limited(response("abcd"))).text(), { name: "ProtocolError", code: "BODY_TOO_LARGE" });
  assert.equal(await joined(await limited(post("abcd"))), "abcd");
});

test("by default a request may declare 16 MiB for gathering, and a response 256 MiB", async (t) => {
  for (const [start, most] of [["POST / HTTP/1.1", 16 * 2 ** 20], ["HTTP/1.1 200 OK", 256 * 2 ** 20]]) {
    for (const [length, code] of [[most, "READ_ABORTED"], [most + 1, "BODY_TOO_LARGE"]]) {
      const { reader, peer } = await reading(t, `${start}\r\nContent-Length: ${length}\r\n\r\n`);
      await peer.end();
      await assert.rejects(reader.readAll(), { code });
    }
  }
});

test("a read that fails before its caller awaits it is not an unhandled rejection", async (t) => {
  const { reader, peer } = await reading(t, post("abc").slice(0, -1));
  const reads = [reader.text(), reader.read(), reader.readDiscard()];
  peer.reset();
  await sleep(10);
  for (const read of reads) await assert.rejects(read, { name: "ReadAbortedError" });
});

test("closing a response, leaving its loop or cancelling its stream gives up on it", async (t) => {
  const leaveLoop = async (reader) => {
    for await (const _ of reader) break;
  };
  for (const leave of [(r) => r.close(), (r) => r[Symbol.dispose](), leaveLoop, (r) => r.bodyStream.cancel()]) {
    const { reader, connection } = await reading(t, response("abc").slice(0, -1));
    await leave(reader);
    await assert.rejects(reader.read(), { name: "ReadAbortedError", code: "CLOSED" });
    assert.equal(connection.closed, true);
  }
});

test("a request's signal aborts when the peer leaves", async (t) => {
  const { reader, peer } = await reading(t, request());
  assert.equal(reader.signal.aborted, false);
  peer.close();
  await until(() => reader.signal.aborted);
});

test("a response gives its socket once after a 101, with the bytes that came early", async (t) => {
  const { reader, peer } = await reading(t, "HTTP/1.1 101 Switching Protocols\r\n\r\nearly");
  const socket = reader.upgrade();
  assert.throws(() => reader.upgrade(), { code: "NOT_UPGRADED" });
  reader.close();
  await socket.write(toBytes("hi"));
  assert.deepEqual([toText(await socket.read()), await peer.take(2)], ["early", "hi"]);
  const plain = await reading(t, response(""));
  assert.throws(() => plain.reader.upgrade(), { code: "NOT_UPGRADED" });
});
