import assert from "node:assert/strict";
import { test } from "node:test";
import { ClientRequest, HeaderFields, HttpWriter, ServerResponse } from "../../mod.ts";
import { byHand } from "../support/by_hand.ts";
import { sleep } from "../support/wire.ts";

const header = (more) => ({
  kind: "Request",
  method: "GET",
  url: "/",
  version: "HTTP/1.1",
  fields: new HeaderFields(),
  ...more,
});

/** All that `act` puts on the wire through the writer that `make` gives, less any Date. */
async function written(t, make, act) {
  const { connection, peer } = byHand(t);
  const all = peer.rest();
  await act(make(connection), connection);
  connection.close();
  return (await all).replace(/Date: .*GMT\r\n/, "");
}
const ofRequest = (t, act) => written(t, (connection) => new ClientRequest(connection), act);
const ofResponse = (t, act, more) => written(t, (connection) => new ServerResponse(connection, header(more)), act);

test("end alone sends Content-Length in bytes, after the fields exactly as given", async (t) => {
  const sent = await ofRequest(
    t,
    (req) => req.writeHead("PUT", "/\xe9", [["b", "\xe9"], ["A", 1], ["b", ""]]).end("é"),
  );
  assert.equal(sent, "PUT /\xe9 HTTP/1.1\r\nb: \xe9\r\nA: 1\r\nb: \r\nContent-Length: 2\r\n\r\n\xc3\xa9");
  assert.equal(await ofResponse(t, (res) => res.end()), "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n");
});

test("a request without a body states its length only where the method expects one", async (t) => {
  assert.equal(await ofRequest(t, (req) => req.writeHead("GET", "/").end()), "GET / HTTP/1.1\r\n\r\n");
  assert.equal(
    await ofRequest(t, (req) => req.writeHead("POST", "/").end()),
    "POST / HTTP/1.1\r\nContent-Length: 0\r\n\r\n",
  );
});

test("write switches to chunks, an empty write ends nothing, and trailers follow", async (t) => {
  const sent = await ofResponse(t, (res) => {
    res.writeHead(299, undefined, "Fine").write("");
    res.write("0123456789abcdef");
    res.write(new Uint8Array(0));
    return res.end("z", { Sum: "1" });
  });
  const body = "10\r\n0123456789abcdef\r\n1\r\nz\r\n0\r\nSum: 1\r\n\r\n";
  assert.equal(sent, `HTTP/1.1 299 Fine\r\nTransfer-Encoding: chunked\r\n\r\n${body}`);
  assert.match(await ofResponse(t, (res) => res.end("z", { T: 1 })), /chunked\r\n\r\n1\r\nz\r\n0\r\nT: 1\r\n\r\n$/);
});

test("declared framing is used and not repeated", async (t) => {
  const twoPieces = (fields) => ofResponse(t, (res) => (res.writeHead(200, fields).write("a"), res.end("b")));
  assert.equal(await twoPieces({ "content-length": 2 }), "HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nab");
  assert.equal(
    await twoPieces({ "transfer-encoding": "chunked" }),
    "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n1\r\na\r\n1\r\nb\r\n0\r\n\r\n",
  );
});

test("a body longer or shorter than declared is an error that closes the connection", async (t) => {
  for (const finish of [(req) => req.write("bc"), (req) => req.end("bc"), (req) => req.end()]) {
    const sent = await ofRequest(t, async (req, connection) => {
      await req.writeHead("PUT", "/", { "Content-Length": 2 }).write("a");
      await assert.rejects(finish(req), { name: "ValueError", code: "CONTENT_LENGTH_MISMATCH" });
      assert.equal(connection.closed, true);
    });
    assert.match(sent, /\r\n\r\na$/);
  }
});

test("text that could break out of its line, and senseless framing, throw before any byte is sent", async (t) => {
  const badFields = [
    ...[{ "a b": "1" }, { a: "1\r\nb: 2" }, { "Content-Length": -1 }, { "Content-Length": ["1", "2"] }],
    ...[{ "Transfer-Encoding": "gzip" }, { "Transfer-Encoding": "chunked", "Content-Length": 1 }],
  ];
  const breakers = ["a\rb", "a\nb", "a\0", "\u0100"];
  const refuses = (writer, calls) =>
    calls.forEach((args) => assert.throws(() => writer.writeHead(...args), { name: "ValueError" }));
  const request = await ofRequest(t, async (req) => {
    refuses(req, [...breakers, "", "a b"].flatMap((text) => [[text, "/"], ["GET", text]]));
    refuses(req, badFields.map((fields) => ["GET", "/", fields]));
    await assert.rejects(req.end(), { code: "NO_HEAD" });
  });
  const response = await ofResponse(t, async (res) => {
    refuses(res, [[100], [1000], [200.5], ["200"], ...breakers.map((text) => [200, {}, text])]);
    refuses(res, badFields.map((fields) => [200, fields]));
    await assert.rejects(res.end("x", { T: "\n" }), { code: "BAD_FIELD_VALUE" });
    await assert.rejects(res.write({}), { code: "BAD_DATA", message: /JSON.stringify/ });
  });
  assert.deepEqual([request, response], ["", ""]);
});

test("a coding that an HTTP/1.0 client cannot be told of is refused, not dropped", async (t) => {
  const sent = await ofResponse(t, (res) => {
    assert.throws(() => res.writeHead(200, { "Transfer-Encoding": "gzip, chunked" }), {
      code: "BAD_TRANSFER_ENCODING",
    });
    return res.writeHead(200, { "Transfer-Encoding": "chunked" }).end("a", { T: 1 });
  }, { version: "HTTP/1.0" });
  assert.equal(sent, "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 1\r\n\r\na");
});

test("a second head or a write after the end is refused, and a second end is harmless", async (t) => {
  const sent = await ofResponse(t, async (res, connection) => {
    res.writeHead(201);
    assert.throws(() => res.writeHead(202), { code: "HEAD_ALREADY_WRITTEN" });
    assert.deepEqual([res instanceof HttpWriter, res.ended, await res.end("a"), res.ended], [
      true,
      false,
      undefined,
      true,
    ]);
    await assert.rejects(res.write("b"), { code: "ALREADY_ENDED" });
    connection.close();
    await res.end();
    await assert.rejects(res.end("b"), { code: "ALREADY_ENDED" });
  });
  assert.match(sent, /^HTTP\/1.1 201 [^]*\r\n\r\na$/);
});

for (const method of ["GET", "HEAD"]) {
  test(`overlapping writes in answer to ${method} finish in call order`, async (t) => {
    const finished = [];
    await ofResponse(t, (res) => {
      const calls = [res.write("a"), res.write(new Uint8Array(200_000)), res.write("b"), res.end()];
      return Promise.all(calls.map((call, i) => call.then(() => finished.push(i))));
    }, { method });
    assert.deepEqual(finished, [0, 1, 2, 3]);
  });
}

test("one buffer may be refilled after each write, and onEnd waits for the socket", async (t) => {
  for (const size of [10, 20_000, 300_000]) {
    const { connection, peer } = byHand(t, { bufferSize: 16 + size / 10 });
    let ends = 0;
    const req = new ClientRequest(connection, () => ends++).writeHead("PUT", "/");
    const sending = (async () => {
      const buffer = new Uint8Array(size);
      for (const letter of "abc") await req.write(buffer.fill(letter.charCodeAt(0)));
      await Promise.all([req.end(), req.end()]);
    })();
    await sleep(5);
    assert.equal(ends, 0);
    assert.ok((await peer.message()).body === [..."abc"].map((letter) => letter.repeat(size)).join(""));
    await sending;
    assert.equal(ends, 1);
  }
});

test("keepAlive tells whether another request may follow", async (t) => {
  const cases = [[{}, true], [{ version: "HTTP/1.0" }, false], [{
    fields: new HeaderFields({ Connection: "a, Close" }),
  }, false]];
  for (const [more, expected] of cases) {
    await ofResponse(t, (res) => res.end().then(() => assert.equal(res.keepAlive, expected)), more);
  }
});
