import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError, ReadAbortedError } from "../../mod.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { certificates } from "../support/certificates.ts";
import { assertHas } from "../support/parsing.ts";
import { CHUNKED, post, request, start } from "../support/server.ts";
import { deferred, dial, sleep, until } from "../support/wire.ts";

const echo = async (req, res) => res.end(await req.readAll());
const codes = (errors) => errors.map((error) => error.code);
const raise = (error) => {
  throw error;
};

const refused = {
  "a malformed line": ["GET /a b HTTP/1.1\r\n\r\n", 400],
  "no Host": ["GET / HTTP/1.1\r\n\r\n", 400],
  "two Hosts": [request("GET /", "Host: h"), 400],
  "a Host with a path": ["GET / HTTP/1.1\r\nHost: a/b\r\n\r\n", 400],
  "a relative target": [request("GET a"), 400],
  "* for GET": [request("GET *"), 400],
  "CONNECT to a path": [request("CONNECT /"), 400],
  "CONNECT without a port": [request("CONNECT h"), 400],
  "CONNECT without a host": [request("CONNECT :80"), 400],
  "CONNECT to no port": [request("CONNECT h:65536"), 400],
  "two framings": [post("", CHUNKED), 400],
  "a bad chunk": [`${request("POST /", CHUNKED)}1\r\nab\r\n`, 400],
  "a body too large": [request("POST /", "Content-Length: 16777217"), 413],
  "a long target": [request(`GET /${"a".repeat(8192)}`), 414],
  "a large header": [request("GET /", `A: ${"a".repeat(65536)}`), 431],
  "many fields": [request("GET /", ...Array(256).fill("A: b")), 431],
  "an unknown coding": [request("POST /", "Transfer-Encoding: gzip, chunked"), 501],
  "another version": ["GET / HTTP/2.0\r\n\r\n", 505],
};
for (const [name, [text, status]] of Object.entries(refused)) {
  test(`${name} gets one ${status} after the earlier answers, and nothing later is served`, async (t) => {
    const { open, errors } = await start(t, echo);
    const wire = await open(post("fine") + text + request());
    assert.equal((await wire.message()).body, "fine");
    const answer = await wire.message();
    assert.deepEqual([answer.status, answer.get("connection"), await wire.rest()], [status, "close", ""]);
    assert.deepEqual([answer.get("content-type"), answer.get("x-content-type-options")], [
      "text/plain; charset=utf-8",
      "nosniff",
    ]);
    assert.deepEqual(errors.map((error) => [error.name, error.status]), [["HttpError", status]]);
  });
}

test("every form of target and host is served", async (t) => {
  const { ask } = await start(t, (req, res) => res.writeHead(200, { Target: req.url }).end());
  for (const line of ["OPTIONS *", "M-SEARCH *", "GET http://a.test/b", "GET //a", "CONNECT [::1]:443"]) {
    assert.equal((await ask(request(line))).get("target"), line.split(" ")[1]);
  }
  for (const host of ["", "a_b.test:80", "[::1]:80"]) {
    assert.equal((await ask(`GET / HTTP/1.1\r\nHost: ${host}\r\n\r\n`)).status, 200);
  }
});

test("a client that goes on sending still sees its refusal, and is let go when it closes", async (t) => {
  const { server, open } = await start(t, echo);
  const wire = await open("?\r\n");
  for (let i = 0; i < 32; i++) await wire.send(new Uint8Array(256 * 1024));
  assert.deepEqual([(await wire.message()).status, await wire.rest(), wire.error], [400, "", undefined]);
  wire.close();
  await until(() => server.connections === 0, 3000);
});

test("a throw or a rejection gives a 500 with no detail, reaches onError with its request, and keeps the connection", async (t) => {
  for (const error of [new Error("secret"), "secret", undefined, new ReadAbortedError("READ_ABORTED", "upstream")]) {
    const seen = [];
    const { open } = await start(t, (req, res) => {
      res.writeHead(200, { "X-Secret": "1", "Content-Length": 99 });
      return req.url === "/throw" ? raise(error) : sleep(1).then(() => raise(error));
    }, { onError: (error, req) => seen.push([error, req.url]) });
    const wire = await open(request("GET /throw"), request("GET /reject"));
    for (const answer of [await wire.message(), await wire.message()]) {
      assert.deepEqual([answer.status, answer.body, answer.get("x-secret")], [500, "Internal Server Error", undefined]);
    }
    assert.deepEqual(seen, [[error, "/throw"], [error, "/reject"]]);
  }
});

test("an HttpError gives its status and message, with no body for HEAD", async (t) => {
  const wire = await (await start(t, () => raise(new HttpError(418, "<tea>")))).open(request("HEAD /"), request());
  assert.equal((await wire.head()).status, 418);
  assertHas(await wire.message(), { status: 418, body: "<tea>" });
});

test("a failure after the response has begun cuts it, so that it cannot look complete", async (t) => {
  let late;
  const { open } = await start(t, async (req, res) => {
    late = { res, signal: req.signal };
    await res.writeHead(200, req.url === "/declared" ? { "Content-Length": 9 } : {}).write("part");
    throw new Error("midway");
  });
  for (const [url, ending] of [["/", "4\r\npart\r\n"], ["/declared", "part"]]) {
    const wire = await open(request(`GET ${url}`), request());
    await wire.head();
    assert.deepEqual([await wire.rest(), late.signal.aborted], [ending, true]);
    await assert.rejects(late.res.end(), { message: "midway" });
  }
});

test("a failed response that would end with the connection ends with a reset", async (t) => {
  const handler = (_req, res) => res.write("part").then(() => raise(new Error("midway")));
  const wire = await (await start(t, handler, { transport: new MemoryTransport() })).open("GET / HTTP/1.0\r\n\r\n");
  await wire.rest();
  assert.equal(wire.error?.code, "ECONNRESET");
});

test("a failure after the end leaves the response and the connection alone", async (t) => {
  const { open, errors } = await start(t, (_req, res) => res.end("whole").then(() => raise(new Error("after"))));
  const wire = await open(request(), request());
  assert.deepEqual([(await wire.message()).body, (await wire.message()).body], ["whole", "whole"]);
  await until(() => errors.length === 2);
});

const misuses = {
  BAD_DATA: [(res) => res.end({}), 500],
  BAD_STATUS: [(res) => res.writeInterim(200), 500],
  BAD_FIELD_VALUE: [(res) => res.writeHead(302, { Location: "/\r\nSet-Cookie: a=1" }).end(), 500],
  BAD_TRAILERS: [(res) => res.writeHead(200, { "Content-Length": 0 }).end("", { T: 1 }), 500],
  CONTENT_LENGTH_MISMATCH: [(res) => res.writeHead(200, { "Content-Length": 1 }).end("ab"), 500],
  HEAD_ALREADY_WRITTEN: [(res) => res.writeHead(200).writeHead(200), 500],
  ALREADY_ENDED: [(res) => (res.end(), res.write("more")), 200],
};
for (const [code, [misuse, status]] of Object.entries(misuses)) {
  test(`the misuse ${code} reaches onError once, awaited or not, and the client gets a ${status}`, async (t) => {
    for (const handler of [(_req, res) => misuse(res), (_req, res) => void misuse(res)]) {
      const { ask, errors } = await start(t, handler);
      assert.deepEqual([(await ask()).status, codes(errors)], [status, [code]]);
    }
  });
}

test("writes after the server has answered in the handler's place are not reported again", async (t) => {
  const done = deferred();
  const { ask, errors } = await start(t, async (_req, res) => {
    res.write(1);
    await res.end("more").finally(done.resolve);
  });
  assert.equal((await ask()).status, 500);
  await done.promise.then(() => sleep(1));
  assert.deepEqual(codes(errors), ["BAD_DATA"]);
});

test("a returned Response is answered with a 500 and a pointer to fetchHandler", async (t) => {
  const { ask, errors } = await start(t, () => new Response("hi"));
  assert.equal((await ask()).status, 500);
  assert.match(errors[0].message, /fetchHandler/);
});

test("a body cut short by a half-close gets a 400", async (t) => {
  const { open, errors } = await start(t, echo);
  const wire = await open();
  await wire.end(post("abc").slice(0, -1));
  assert.deepEqual([(await wire.message()).status, codes(errors)], [400, ["READ_ABORTED"]]);
});

test("failed and stalled TLS handshakes do not stop the server", async (t) => {
  const { server: tls, ca, otherCa } = certificates();
  const { server, ask, errors } = await start(t, echo, {
    tls,
    dialOptions: { tls: { ca } },
    timeouts: { header: 1500 },
  });
  const stalled = await dial(t, server);
  const plain = await dial(t, server);
  await plain.send(request());
  assert.doesNotMatch(await plain.rest(), /HTTP/);
  await assert.rejects(dial(t, server, { tls: { ca: otherCa } }), { name: "TlsError" });
  assert.equal((await ask(post("alive"))).body, "alive");
  assert.equal(await stalled.rest(), "");
  assert.deepEqual(new Set(errors.map((error) => error.name)), new Set(["TlsError"]));
});
