import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { acceptWebSocket, connectWebSocket, CookieJar, HttpError, serve } from "../../mod.ts";
import { connect } from "../../transport/mod.ts";
import { certificates } from "../support/certificates.ts";
import {
  acceptance,
  echo,
  FIN,
  frame,
  handshake,
  next,
  readFrame,
  TEXT,
  webSocketServer,
} from "../support/websocket.ts";
import { deferred, dial, scriptedServer, until } from "../support/wire.ts";

async function answerTo(t, server, request) {
  const wire = await dial(t, server);
  await wire.send(request);
  return await wire.message();
}

async function assertEchoes(ws) {
  await ws.send("there?");
  assert.equal(await next(ws), "there?");
  await ws.close();
}

test("the server answers in any letter case, adds its headers, and reads a frame that came early", async (t) => {
  const wire = await dial(t, await webSocketServer(t, echo, { headers: { "Set-Cookie": ["a=1", "b=2"] } }));
  await wire.send(
    handshake({
      Upgrade: "WebSocket",
      Connection: "keep-alive, UPGRADE",
      "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==", // RFC 6455, section 1.3
      "Sec-WebSocket-Extensions": "permessage-deflate",
    }) + frame(FIN | TEXT, "early"),
  );
  assert.deepEqual((await wire.head()).fields, [
    ["Upgrade", "websocket"],
    ["Connection", "Upgrade"],
    ["Sec-WebSocket-Accept", "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="],
    ["Set-Cookie", "a=1"],
    ["Set-Cookie", "b=2"],
  ]);
  assert.equal((await readFrame(wire)).payload, "early");
});

const refusals = {
  "a POST": [400, handshake({}, "POST / HTTP/1.1")],
  "HTTP/1.0": [400, handshake({}, "GET / HTTP/1.0")],
  "a plain request": [426, "GET / HTTP/1.1\r\nHost: h\r\n\r\n"],
  "another protocol": [426, handshake({ Upgrade: "h2c" })],
  "another version": [426, handshake({ "Sec-WebSocket-Version": 8 })],
  "no Connection": [400, handshake({ Connection: null })],
  "no key": [400, handshake({ "Sec-WebSocket-Key": null })],
  "a short key": [400, handshake({ "Sec-WebSocket-Key": btoa("short") })],
  "two keys": [400, handshake({ "sec-websocket-key": btoa("sixteen more...!") })],
  "a body": [400, handshake({ "Content-Length": 1 }) + "x"],
  "a foreign origin": [403, handshake({ Origin: "https://other.test" })],
};
for (const [name, [status, request]] of Object.entries(refusals)) {
  test(`the server answers ${name} with ${status}, even if the handler catches the HttpError`, async (t) => {
    const caught = deferred();
    const server = await serve({ port: 0 }, (req, res) => {
      return acceptWebSocket(req, res, { origin: "https://app.test" }).catch(caught.resolve);
    });
    t.after(() => server.close({ timeout: 0 }));
    const answer = await answerTo(t, server, request);
    const error = await caught.promise;
    assert.ok(error instanceof HttpError);
    assert.deepEqual([answer.status, error.status, answer.body], [status, status, error.message]);
    const wanted = status === 426 ? ["websocket", "13"] : [undefined, undefined];
    assert.deepEqual([answer.get("upgrade"), answer.get("sec-websocket-version")], wanted);
  });
}

test("a refusal replaces a header that the handler has set, and leaves an answer that has gone out", async (t) => {
  const preludes = [
    [426, (res) => res.writeHead(200, { "Content-Length": 1, "X-Early": "yes" })],
    [200, (res) => res.end("answered")],
  ];
  for (const [status, prelude] of preludes) {
    const caught = deferred();
    const server = await serve({ port: 0 }, (req, res) => {
      prelude(res);
      return acceptWebSocket(req, res).catch(caught.resolve);
    });
    t.after(() => server.close({ timeout: 0 }));
    const wire = await dial(t, server);
    await wire.send(handshake({ "Sec-WebSocket-Version": 8 }));
    const error = await caught.promise;
    assert.deepEqual([error.name, error.status], ["HttpError", 426]);
    const answer = await wire.message();
    assert.deepEqual([answer.status, answer.get("x-early")], [status, undefined]);
    assert.equal(answer.body, status === 200 ? "answered" : error.message);
  }
});

test("a refusal keeps res.fields, less those that describe the body that was not sent", async (t) => {
  const aboutTheBody = { "Content-Length": 1, "Content-Encoding": "gzip", ETag: '"a"', "Cache-Control": "max-age=600" };
  const server = await serve({ port: 0 }, (req, res) => {
    for (const [name, value] of Object.entries({ ...aboutTheBody, "X-Kept": "yes" })) res.fields.set(name, value);
    return acceptWebSocket(req, res);
  });
  t.after(() => server.close({ timeout: 0 }));
  const answer = await answerTo(t, server, handshake({ "Sec-WebSocket-Version": 8 }));
  assert.deepEqual([answer.status, answer.get("x-kept")], [426, "yes"]);
  assert.match(answer.body, /^Cannot accept a WebSocket/);
  for (const name of ["content-encoding", "etag", "cache-control"]) assert.equal(answer.get(name), undefined, name);
});

test("a refusal that the handler lets through is not logged, and the connection can try again", async (t) => {
  const log = t.mock.method(console, "error", () => {});
  const wire = await dial(t, await webSocketServer(t));
  await wire.send(handshake({ "Sec-WebSocket-Version": 8 }), handshake());
  assert.deepEqual([(await wire.message()).status, (await wire.message()).status], [426, 101]);
  assert.equal(log.mock.calls.length, 0);
  log.mock.restore();
});

test("an accented origin is still understood once the check has been optimised", async (t) => {
  const server = await webSocketServer(t, echo, { origin: Array(30_000).fill("https://bücher.test") });
  assert.equal((await answerTo(t, server, handshake({ Origin: "https://xn--bcher-kva.test" }))).status, 101);
});

test("origin takes a list, matched as browsers write origins, or a function", async (t) => {
  const statuses = async (origin, ...origins) => {
    const server = await webSocketServer(t, echo, { origin });
    return await Promise.all(origins.map(async (Origin) => (await answerTo(t, server, handshake({ Origin }))).status));
  };
  const list = ["https://App.test:443/", "app://home"];
  assert.deepEqual(await statuses(list, "https://app.test", "app://home"), [101, 101]);
  const others = ["http://app.test", "https://app.test.other.test", "https://app.test:1", "null", null];
  assert.deepEqual(await statuses(list, ...others), [403, 403, 403, 403, 403]);
  assert.deepEqual(await statuses((origin) => Promise.resolve(origin === undefined), null, "https://a.test"), [
    101,
    403,
  ]);
  assert.deepEqual(await statuses(undefined, null, "https://a.test"), [101, 101]);
});

test("the server's order picks the subprotocol, and none in common gives none", async (t) => {
  const server = await webSocketServer(t, (ws) => ws.send(ws.protocol), { protocols: ["v2", "v1"] });
  for (const [protocols, chosen] of [[["v1", "v2"], "v2"], ["v1", "v1"], [["V2"], ""], [undefined, ""]]) {
    const ws = await connectWebSocket(server.url, { protocols });
    assert.deepEqual([ws.protocol, await next(ws)], [chosen, chosen]);
    await ws.close();
  }
});

test("a bad option is a ValueError on either side, before anything is sent", async (t) => {
  const shared = [
    null,
    ["chat"],
    { protocols: ["a, b"] },
    { maxMessageSize: -1 },
    { heartbeat: 0 },
    { closeTimeout: "5" },
    { headers: { "X-Name": "a\r\nX-Admin: yes" } },
    { headers: { "Sec-WebSocket-Protocol": "chat" } },
    { headers: { upgrade: "h2c" } },
  ];
  const origins = ["app.test", "https://*.app.test", "https://app.test/page", null, /app/].map((origin) => ({
    origin,
  }));
  const errors = [];
  const server = await serve({ port: 0 }, async (req, res) => {
    for (const options of [...shared, ...origins]) {
      errors.push(await acceptWebSocket(req, res, options).catch((e) => e));
    }
    await echo(await acceptWebSocket(req, res));
  });
  t.after(() => server.close());
  for (const options of shared) await assert.rejects(connectWebSocket(server.url, options), { name: "ValueError" });
  assert.equal(server.connections, 0);
  await assertEchoes(await connectWebSocket(server.url));
  assert.deepEqual(errors.map((error) => error.name), [...shared, ...origins].map(() => "ValueError"));
});

test("the client sends its headers and credentials, a new key each time, and reads a frame that came early", async (t) => {
  const requests = [];
  const server = await scriptedServer(t, async (wire) => {
    requests.push(await wire.head());
    await wire.end(acceptance(requests.at(-1)) + frame(FIN | TEXT, "early", ""));
  });
  const url = `ws://ada:pw@127.0.0.1:${server.port}/a b?c`;
  for (const each of [url, new URL(url)]) {
    const ws = await connectWebSocket(each, { protocols: ["a", "b"], headers: { "x-Tea": "1", "User-Agent": null } });
    assert.equal(await next(ws), "early");
    await ws.closed;
  }
  const [first, second] = requests;
  assert.equal(first.line, "GET /a%20b?c HTTP/1.1");
  assert.deepEqual(first.fields.filter(([name]) => name !== "Sec-WebSocket-Key"), [
    ["Host", `127.0.0.1:${server.port}`],
    ["Upgrade", "websocket"],
    ["Connection", "Upgrade"],
    ["Sec-WebSocket-Version", "13"],
    ["Sec-WebSocket-Protocol", "a, b"],
    ["x-Tea", "1"],
    ["Authorization", `Basic ${btoa("ada:pw")}`],
  ]);
  assert.equal(atob(first.get("sec-websocket-key")).length, 16);
  assert.notEqual(first.get("sec-websocket-key"), second.get("sec-websocket-key"));
});

const badAnswers = {
  "a wrong proof": { "Sec-WebSocket-Accept": btoa("twenty bytes of junk") },
  "another protocol": { Upgrade: "h2c" },
  "no Connection": { Connection: null },
  "an extension": { "Sec-WebSocket-Extensions": "permessage-deflate" },
  "a subprotocol that was not offered": { "Sec-WebSocket-Protocol": "other" },
};
for (const [name, changes] of Object.entries(badAnswers)) {
  test(`the client refuses a 101 with ${name}, and closes the connection`, async (t) => {
    const server = await scriptedServer(t, async (wire) => await wire.send(acceptance(await wire.head(), changes)));
    const attempt = connectWebSocket(server.url, { protocols: "chat" });
    await assert.rejects(attempt, { name: "ProtocolError", code: "BAD_HANDSHAKE" });
    assert.equal(await server.wires[0].rest(), "");
  });
}

test("any other status is an HttpRequestError, and no error shows a password", async (t) => {
  const server = await scriptedServer(t, async (wire) => {
    const request = await wire.head();
    if (request.url === "/101") return await wire.end(acceptance(request, { Upgrade: null }));
    await wire.end(`HTTP/1.1 ${request.url.slice(1)} No\r\nLocation: /200\r\nConnection: close\r\n\r\n`);
  });
  const host = `ada:hunter2@127.0.0.1:${server.port}`;
  const cases = [
    ...[200, 302, 401].map((status) => [`ws://${host}/${status}`, "HttpRequestError", status]),
    [`ws://${host}/101`, "ProtocolError"],
    ...[`ftp://${host}`, host, `ws://${host}0000`, `ws://${host}/\n/`, 5].map((url) => [url, "ValueError"]),
  ];
  for (const [url, name, status] of cases) {
    const error = await connectWebSocket(url).catch((error) => error);
    assert.deepEqual([error.name, error.status], [name, status]);
    assert.ok(!`${error.message} ${inspect(error.cause)}`.includes("hunter2"), error.message);
  }
});

test("the signal aborts the handshake only, and keeps no listener", async (t) => {
  const controller = new AbortController();
  const { signal } = controller;
  const added = t.mock.method(signal, "addEventListener");
  const removed = t.mock.method(signal, "removeEventListener");
  const assertNoListener = () => assert.equal(removed.mock.calls.length, added.mock.calls.length);
  const server = await webSocketServer(t, echo, { origin: (origin) => origin === undefined });
  const ws = await connectWebSocket(server.url, { signal });
  assertNoListener();
  await assert.rejects(connectWebSocket(server.url, { signal, headers: { Origin: "null" } }), { status: 403 });
  assertNoListener();

  const heard = deferred();
  const silent = await scriptedServer(t, async (wire) => heard.resolve(await wire.head()));
  const attempt = connectWebSocket(silent.url, { signal });
  await heard.promise;
  controller.abort(new Error("enough"));
  await assert.rejects(attempt, (error) => error === signal.reason);
  assert.equal(await silent.wires[0].rest(), "");
  await assert.rejects(connectWebSocket(server.url, { signal }), (error) => error === signal.reason);
  assertNoListener();
  await assertEchoes(ws);
});

test("timeout bounds the handshake, and HTTP's time limits leave an open WebSocket alone", async (t) => {
  const silent = await scriptedServer(t, () => {});
  const server = await webSocketServer(t, echo, {}, { timeouts: { body: 10, write: 10, keepAlive: 10 } });
  const ws = await connectWebSocket(server.url, { timeout: 500 });
  await assert.rejects(connectWebSocket(silent.url, { timeout: 600 }), { name: "TimeoutError" });
  await assertEchoes(ws);
});

test("wss verifies the server, and carries a client certificate and secure cookies both ways", async (t) => {
  const { ca, server: identity, client } = certificates();
  const options = { headers: { "Set-Cookie": "new=2; Secure" } };
  const tls = { ...identity, clientCa: ca };
  const server = await webSocketServer(t, (ws, req) => ws.send(req.fields.get("cookie")), options, { tls });
  const url = server.url.replace("https", "wss");
  await assert.rejects(connectWebSocket(url, { tls: client }), { name: "TlsError" });
  const cookies = new CookieJar();
  cookies.set("old=1; Secure", server.url);
  const ws = await connectWebSocket(url, { tls: { ca, ...client }, cookies });
  assert.equal(await next(ws), "old=1");
  assert.equal(cookies.get(server.url), "old=1; new=2");
  await ws.close();
  assert.equal((await ws.closed).code, 1000);
});

const proxyGreetings = {
  async http(wire, port) {
    const request = await wire.head();
    assert.equal(request.line, `CONNECT 127.0.0.1:${port} HTTP/1.1`);
    await wire.send("HTTP/1.1 200 OK\r\n\r\n");
  },
  async socks5(wire, port) {
    await wire.take((await wire.take(2)).charCodeAt(1));
    await wire.send("\x05\x00");
    assert.equal(await wire.take(10), `\x05\x01\x00\x01\x7f\x00\x00\x01${String.fromCharCode(port >> 8, port & 255)}`);
    await wire.send("\x05\x00\x00\x01\x00\x00\x00\x00\x00\x00");
  },
};
for (const [scheme, greet] of Object.entries(proxyGreetings)) {
  for (const secure of [false, true]) {
    test(`${secure ? "wss" : "ws"} goes through a tunnel of a proxy that speaks ${scheme}`, async (t) => {
      const { ca, server: identity } = certificates();
      const server = await webSocketServer(t, echo, {}, { tls: secure ? identity : undefined });
      const proxy = await scriptedServer(t, async (wire) => {
        await greet(wire, server.port);
        const upstream = await connect(server.address);
        const pipe = async (from, to) => {
          for (let data; (data = await from.read());) await to.write(data);
          await to.closeWrite();
        };
        await Promise.allSettled([pipe(wire.socket, upstream), pipe(upstream, wire.socket)]);
        upstream.close();
      });
      const options = { proxy: `${scheme}://127.0.0.1:${proxy.port}`, tls: { ca } };
      await assertEchoes(await connectWebSocket(server.url.replace("http", "ws"), options));
      assert.equal(proxy.wires.length, 1);
      await until(() => server.connections === 0);
    });
  }
}
