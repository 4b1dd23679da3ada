import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { listen, serve } from "../../mod.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { plainSocket } from "../support/by_hand.ts";
import { certificates } from "../support/certificates.ts";
import { assertHas } from "../support/parsing.ts";
import { CHUNKED, post, request, scratchFolder, start } from "../support/server.ts";
import { deferred, sleep, until } from "../support/wire.ts";

const echoUrl = (req, res) => res.end(req.url);
const names = (head) => head.fields.map(([name]) => name);

/** A network in memory whose accepted sockets pass through `wrap`. */
function wrapping(wrap) {
  const network = new MemoryTransport();
  return {
    connect: (options) => network.connect(options),
    async listen(options) {
      const listener = await network.listen(options);
      return {
        address: listener.address,
        close: () => listener.close(),
        async *[Symbol.asyncIterator]() {
          for await (const socket of listener) yield wrap(socket);
        },
      };
    },
  };
}

const places = {
  HTTP: () => ({}),
  HTTPS: () => ({ tls: certificates().server, dialOptions: { tls: { ca: certificates().ca } } }),
  "a Unix socket": (t) => ({ path: join(scratchFolder(t), "s") }),
  "a user's own transport": () => ({ transport: wrapping(plainSocket) }),
};
for (const [name, options] of Object.entries(places)) {
  test(`a server on ${name} answers request after request on one connection`, async (t) => {
    const { server, open, errors } = await start(t, async (req, res) => {
      await res.end(`${req.method} ${req.url} ${req.secure} ${await req.text()}`);
    }, options(t));
    const wire = await open(request("GET /a?b"));
    assertHas(await wire.message(), { line: "HTTP/1.1 200 OK", body: `GET /a?b ${name === "HTTPS"} ` });
    const large = "x".repeat(600_000);
    await wire.send(post(large, "Connection: close"));
    assert.ok((await wire.message()).body.endsWith(` ${large}`));
    assert.deepEqual([await wire.rest(), wire.error, errors], ["", undefined, []]);
    const origin = `${name === "HTTPS" ? "https" : "http"}://127.0.0.1:${server.port}`;
    assert.equal(server.url, name === "a Unix socket" ? "http://localhost" : origin);
  });
}

test("the server adds only Date and framing, and keeps the handler's fields as they are", async (t) => {
  const { ask } = await start(
    t,
    (req, res) => res.writeHead(201, req.url === "/" ? req.fields : { date: "then" }, "Made").end(),
  );
  const answer = await ask(request("GET /", "x-B: \xe9", "A: 1", "X-b: 2"));
  assert.deepEqual(answer.fields.slice(0, 4), [["Host", "h"], ["x-B", "\xe9"], ["A", "1"], ["X-b", "2"]]);
  assert.deepEqual([answer.line, names(answer).slice(4)], ["HTTP/1.1 201 Made", ["Date", "Content-Length"]]);
  assert.equal(new Date(answer.get("date")).toUTCString(), answer.get("date"));
  assert.deepEqual(names(await ask(request("GET /dated"))), ["date", "Content-Length"]);
});

test("a request knows its client's address", async (t) => {
  const { open } = await start(t, (req, res) => res.end(JSON.stringify(req.remoteAddress)));
  const wire = await open(request());
  assert.deepEqual(JSON.parse((await wire.message()).body), wire.socket.localAddress);
});

test("pipelined requests are answered in order, however long each handler takes", async (t) => {
  const { open } = await start(t, (req, res) => {
    if (req.url === "/late") setTimeout(() => res.end(req.url), 20);
    else return req.url === "/" ? req.text().then((text) => res.end(text)) : res.end(req.url);
  });
  const wire = await open(
    `${request("GET /late")}${post("a")}\r\n${request("GET /b")}${request("GET /late")}${post("c")}`,
  );
  for (const body of ["/late", "a", "/b", "/late", "c"]) assert.equal((await wire.message()).body, body);
});

for (const [kind, handler] of Object.entries({ plain: echoUrl, async: async (...args) => echoUrl(...await args) })) {
  test(`the answers of a ${kind} handler to pipelined requests share one write`, async (t) => {
    let writes = 0;
    const transport = wrapping((socket) => ({
      ...plainSocket(socket),
      write: (data) => (writes++, socket.write(data)),
    }));
    const wire = await (await start(t, handler, { transport })).open(request().repeat(16));
    for (let i = 0; i < 16; i++) assert.equal((await wire.message()).body, "/");
    assert.equal(writes, 1);
  });
}

test("a slow handler does not hold back the answers before its own", async (t) => {
  const { open } = await start(t, (req, res) => req.url === "/" && res.end("first"));
  assert.equal((await (await open(request() + request("GET /never"))).message()).body, "first");
});

test("Connection: close from either side ends the connection, and nothing after it is served", async (t) => {
  let served = 0;
  const { open } = await start(
    t,
    (req, res) => res.writeHead(200, req.url === "/" ? {} : { connection: "close" }).end(`${++served}`),
  );
  for (const first of [request("GET /", "Connection: TE, Close"), request("GET /bye")]) {
    const wire = await open(first + request());
    assert.deepEqual([(await wire.message()).get("connection"), await wire.rest()], ["close", ""]);
  }
  assert.equal(served, 2);
});

test("HTTP/1.0 needs no Host, closes unless asked not to, and is never sent chunks", async (t) => {
  const { open } = await start(t, (req, res) => (req.url === "/stream" && res.write("a"), res.end("b")));
  const once = await open("GET / HTTP/1.0\r\n\r\n");
  assert.deepEqual([(await once.message()).body, await once.rest()], ["b", ""]);
  const wire = await open(...["/", "/stream"].map((url) => `GET ${url} HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n`));
  assert.equal((await wire.message()).get("connection"), "keep-alive");
  const streamed = await wire.message();
  assert.deepEqual([names(streamed), streamed.body, wire.error], [["Date", "Connection"], "ab", undefined]);
});

test("HEAD gets the fields of GET, and it, 204 and 304 get no body", async (t) => {
  const { open, errors } = await start(t, (req, res) => {
    if (req.url === "/declared") return res.writeHead(200, { "Content-Length": 9 }).end();
    if (req.url === "/stream") res.write("a");
    else res.writeHead(Number(req.url.slice(1)));
    return res.end("body");
  });
  const cases = [["HEAD /200", "4"], ["HEAD /declared", "9"], ["HEAD /stream", "chunked"], ["GET /204"], ["GET /304"]];
  const wire = await open(cases.map(([line]) => request(line)).join("") + request("GET /200"));
  for (const [, framing] of cases) {
    const head = await wire.head();
    assert.match(head.line, /^HTTP/);
    assert.equal(head.get("content-length") ?? head.get("transfer-encoding"), framing);
  }
  assertHas(await wire.message(), { status: 200, body: "body" });
  assert.deepEqual(errors, []);
});

test("an endless stream in answer to HEAD is stopped, and the connection serves on", async (t) => {
  let signal;
  const { open, errors } = await start(t, async (req, res) => {
    if (req.method === "GET") return res.end("next");
    for (signal = req.signal;; await sleep(1)) await res.write("data");
  });
  const wire = await open(request("HEAD /"), request());
  assert.deepEqual([(await wire.head()).status, (await wire.message()).body, signal.aborted], [200, "next", true]);
  await until(() => errors.length > 0);
  assertHas(errors[0], { name: "WriteAbortedError", code: "BODY_OMITTED" });
});

test("bodies stream both ways at once, with trailers", async (t) => {
  const { open } = await start(t, async (req, res) => {
    for await (const piece of req) await res.write(piece);
    await res.end(undefined, req.metadata.trailers);
  });
  const wire = await open(request("POST /", CHUNKED), "1\r\na\r\n");
  assert.deepEqual([(await wire.head()).get("transfer-encoding"), await wire.take(6)], ["chunked", "1\r\na\r\n"]);
  await wire.send("0\r\nSum: 1\r\n\r\n");
  assert.equal(await wire.through("\r\n\r\n"), "0\r\nSum: 1\r\n\r\n");
});

test("an empty write sends the header at once", async (t) => {
  const { open } = await start(t, (_req, res) => res.writeHead(202).write(""));
  assert.equal((await (await open(request())).head()).status, 202);
});

test("interim responses precede the real one, except for HTTP/1.0", async (t) => {
  const { open, ask } = await start(t, async (_req, res) => {
    await res.writeInterim(103, { Link: "</a.css>" });
    await res.end("page");
  });
  const wire = await open(request());
  assert.equal((await wire.head()).raw, "HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\n");
  assert.equal((await wire.message()).body, "page");
  assert.equal((await ask("GET / HTTP/1.0\r\n\r\n")).status, 200);
});

test("end resolves for a half-closed client that has been sent the whole declared body", async (t) => {
  const outcome = deferred();
  const { open } = await start(t, async (req, res) => {
    await until(() => req.signal.aborted);
    await res.writeHead(200, { "Content-Length": 2 }).write("ab");
    outcome.resolve(res.end());
  });
  const wire = await open();
  await wire.end(request());
  assert.deepEqual([(await wire.message()).body, await outcome.promise], ["ab", undefined]);
});

test("what a socket has taken and not sent is flushed before the server closes it", async (t) => {
  const transport = wrapping((socket) => {
    const held = [];
    const closeWrite = async () => {
      for (const data of held) await socket.write(data);
      await socket.closeWrite();
    };
    return { ...plainSocket(socket), write: (data) => void held.push(data.slice()), closeWrite };
  });
  const wire = await (await start(t, echoUrl, { transport })).open(request());
  await sleep(5);
  await wire.end();
  assert.equal((await wire.message()).body, "/");
});

test("a listener that fails is reported, and accepting goes on", async (t) => {
  let accepted = 0;
  const failure = new Error("no descriptors");
  const transport = wrapping((socket) => {
    if (accepted++ === 0) throw failure;
    return socket;
  });
  const { open, ask, errors } = await start(t, echoUrl, { transport });
  await open();
  assert.deepEqual([(await ask()).status, errors], [200, [failure]]);
});

test("bad options reject, and so does a port in use", async (t) => {
  const bad = [
    ...[{}, undefined, { path: "/a", port: 1 }, { port: 0, maxConnections: 0 }, { port: 0, onError: 1 }],
    ...[{ port: 0, timeouts: { idle: 1 } }, { port: 0, timeouts: { body: -2 } }, { port: 0, limits: { body: "1" } }],
    ...[{ port: 70_000 }, { port: 0, signal: {} }],
  ];
  for (const options of bad) await assert.rejects(serve(options, echoUrl), { name: "ValueError" });
  await assert.rejects(serve({ port: 0 }), { code: "BAD_HANDLER" });
  const listener = await listen({ port: 0 });
  t.after(() => listener.close());
  await assert.rejects(serve({ port: listener.address.port }, echoUrl), { name: "OsError", code: "EADDRINUSE" });
});

test("reusePort shares a port among servers, or says that it cannot", async (t) => {
  const first = await start(t, (_req, res) => res.end("1"), { reusePort: true }).catch((error) => error);
  if (first instanceof Error) return assertHas(first, { name: "ValueError", code: "UNSUPPORTED_OPTION" });
  await start(t, (_req, res) => res.end("2"), { port: first.server.port, reusePort: true });
  const seen = new Set();
  for (let i = 0; i < 100 && seen.size < 2; i++) seen.add((await first.ask()).body);
  assert.equal(seen.size, 2);
});
