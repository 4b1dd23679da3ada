// What is sent again, what never is, and when a connection gets no more calls.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Http2ClientSession } from "../../http/http2/client_session.ts";
import { failure, MIB, pieces, reply } from "../client/helpers.ts";
import { ACK, credit, data, frame, FramePeer, PING, PREFACE, reset, settings, startHttp2 } from "../support/frames.ts";
import { deferred, scriptedServer, sleep, until } from "../support/wire.ts";
import {
  answeringServer,
  connectionsOf,
  frameServer,
  goAway,
  head,
  knowingClient,
  nextRequest,
  ok,
} from "./client_helpers.ts";

const closed = (peer) => peer.wire.rest();

test("a GOAWAY lets the streams that it covers finish, and has only the others sent again", async (t) => {
  const server = await frameServer(t);
  const client = knowingClient(t);
  const calls = ["a", "b", "c"].map((name) => client.postContent(`${server.url}/${name}`, name));
  const old = await server.peer(0);
  for (const id of [1, 3, 5]) await old.message(id);
  // The first is only a warning (RFC 9113, section 6.8).
  await old.send(goAway(2 ** 31 - 1), goAway(3));
  const fresh = await server.peer(1);
  const { body, get } = await fresh.message(1);
  assert.deepEqual([get(":path"), body], ["/c", "c"]);
  await fresh.send(ok(1, "C"));
  await old.send(ok(1, "A"), ok(3, "B"));
  assert.deepEqual(await Promise.all(calls), ["A", "B", "C"]);
  await closed(old);
});

test("a request that a GOAWAY covers is never sent again, and its error names the server's", async (t) => {
  const server = await answeringServer(t, ({ id, index }, peer) => {
    return index === 0 ? ok(id) : peer.wire.end(goAway(id, "INTERNAL_ERROR"));
  });
  const client = knowingClient(t);
  await client.get(server.url);
  await assert.rejects(client.get(server.url), { code: "READ_ABORTED", message: /127\.0\.0\.1.*INTERNAL_ERROR/ });
  assert.equal(server.requests.length, 2);
});

test("a refused stream is sent again, and a second refusal in a row costs the connection", async (t) => {
  for (const [refusals, expected] of [[1, [0, 0]], [2, [0, 0, 1]]]) {
    const server = await answeringServer(t, async ({ id, index }, peer) => {
      const { payload } = await peer.next((each) => each.id === id);
      return index < refusals ? reset(id, "REFUSED_STREAM") : ok(id, payload);
    });
    assert.equal(await knowingClient(t).postContent(server.url, new Blob(["again"])), "again");
    assert.deepEqual(connectionsOf(server), expected);
  }
});

test("a server that never processes a request gets it six times, and `retry` may then repeat any method", async (t) => {
  for (const refuse of [({ id }) => reset(id, "REFUSED_STREAM"), () => goAway(0)]) {
    const server = await answeringServer(t, refuse);
    const client = knowingClient(t);
    await assert.rejects(client.post(server.url, "a"), { name: "ReadAbortedError", message: /REFUSED_STREAM|GOAWAY/ });
    assert.equal(server.requests.length, 6);
    await assert.rejects(client.post(server.url, "a", { retry: { limit: 1, maxDelay: 1 } }), { code: "READ_ABORTED" });
    assert.equal(server.requests.length, 18);
  }
});

test("a server that takes one request a connection answers every call", async (t) => {
  const server = await answeringServer(t, async ({ id }, peer) => {
    if (id === 1) await peer.sync().then(() => peer.send(goAway(1) + ok(1)));
  });
  const client = knowingClient(t);
  const texts = await Promise.all(Array.from({ length: 12 }, () => client.postContent(server.url, "a")));
  assert.deepEqual(texts, Array(12).fill("ok"));
});

test("a stream's body is sent again only if none of it was taken", async (t) => {
  const server = await answeringServer(t, ({ id, index }) => {
    return index < 2 ? reset(id, "REFUSED_STREAM") : head(id, 100) + ok(id);
  });
  const client = knowingClient(t);
  await assert.rejects(client.post(server.url, pieces("spent")), { code: "READ_ABORTED", message: /REFUSED_STREAM/ });
  assert.equal(await client.postContent(server.url, pieces("kept"), { headers: { Expect: "100-continue" } }), "ok");
  assert.equal(server.requests.length, 3);
});

test("no other reset has a request sent again, nor does a refusal after the response has begun", async (t) => {
  const answers = [
    ...["NO_ERROR", "CANCEL", "INTERNAL_ERROR"].map((error) => (id) => reset(id, error)),
    (id) => head(id, 103) + reset(id, "REFUSED_STREAM"),
    (id) => head(id) + reset(id, "REFUSED_STREAM"),
    (id) => head(id) + goAway(0),
  ];
  const server = await answeringServer(t, ({ id, index }) => answers[index](id));
  const client = knowingClient(t);
  for (const _ of answers) await assert.rejects(client.getContent(server.url), { code: "READ_ABORTED" });
  assert.equal(server.requests.length, answers.length);
});

test("when a reused connection dies, its idempotent calls share one new connection, and the others fail", async (t) => {
  const server = await answeringServer(t, ({ id, index }, peer) => {
    if (index === 3) peer.wire.close();
    return index === 0 || index > 3 ? ok(id) : undefined;
  });
  const client = knowingClient(t);
  await client.get(server.url);
  const calls = [client.getContent(server.url), failure(client.post(server.url)), client.getContent(server.url)];
  assert.deepEqual((await Promise.all(calls)).map((each) => each.code ?? each), ["ok", "READ_ABORTED", "ok"]);
  assert.deepEqual(connectionsOf(server), [0, 0, 0, 0, 1, 1]);
});

/** Answers HTTP/1.1 with the request's body, and HTTP/2 with what `refuse` gives. */
async function serverOfHttp1(t, refuse) {
  const seen = [];
  const server = await scriptedServer(t, async (wire) => {
    await wire.hasMore();
    while (!wire.pending.startsWith("PRI")) await wire.send(reply((await wire.message()).body));
    await wire.take(PREFACE.length);
    const peer = new FramePeer(wire);
    await peer.send(settings());
    for (;;) {
      seen.push(await nextRequest(peer));
      await peer.send(refuse(seen.at(-1).id));
    }
  });
  return { ...server, seen };
}

test("HTTP_1_1_REQUIRED falls back: on a stream for that call, and in a GOAWAY for the origin", async (t) => {
  const cases = [[(id) => reset(id, "HTTP_1_1_REQUIRED"), 2], [() => goAway(0, "HTTP_1_1_REQUIRED"), 1]];
  for (const [refuse, tries] of cases) {
    const server = await serverOfHttp1(t, refuse);
    const client = knowingClient(t);
    for (const text of ["one", "two"]) {
      const response = await client.post(server.url, text);
      assert.deepEqual([response.protocol, await response.text()], ["http/1.1", text]);
    }
    assert.equal(server.seen.length, tries);
    await assert.rejects(knowingClient(t).post(server.url, pieces("spent")), {
      name: "ProtocolError",
      code: "HTTP_1_1_REQUIRED",
      message: /http2: false/,
    });
  }
});

test("an origin that has turned HTTP/2 down is not asked again by a call with a hook", async (t) => {
  const server = await serverOfHttp1(t, () => goAway(0, "HTTP_1_1_REQUIRED"));
  const client = knowingClient(t);
  assert.equal(await client.postContent(server.url, "one"), "one");
  assert.equal(await client.postContent(server.url, "two", { onRequest() {} }), "two");
  assert.equal(server.seen.length, 1);
});

test("a connection on which nothing came for a whole timeout is retired, though it answers pings", async (t) => {
  for (const begin of ["", head(3) + data(3, "part")]) {
    const server = await frameServer(t);
    const client = knowingClient(t);
    const patient = client.getContent(server.url);
    let error;
    client.getContent(server.url, { timeout: 500 }).catch((reason) => error = reason);
    const peer = await server.peer(0);
    await peer.message(1), await peer.message(3);
    await peer.send(begin);
    await until(async () => (await peer.sync(), error));
    assert.deepEqual([error.name, error.code], ["TimeoutError", "READ_TIMEOUT"]);

    const next = client.getContent(server.url);
    const fresh = await server.peer(1);
    await fresh.send(ok((await nextRequest(fresh)).id, "new"));
    await peer.send(ok(1, "late"));
    assert.deepEqual([await next, await patient], ["new", "late"]);
    await closed(peer);
  }
});

test("one slow stream among others that move costs only itself", async (t) => {
  const ports = new Set();
  const { server } = await startHttp2(t, (req, res) => {
    ports.add(req.remoteAddress.port);
    return req.url === "/slow" ? deferred().promise : res.end();
  });
  const client = knowingClient(t);
  await client.get(server.url);
  let error;
  client.get(`${server.url}/slow`, { timeout: 300 }).catch((reason) => error = reason);
  await until(async () => (await client.get(server.url), error));
  assert.match(error.message, /127\.0\.0\.1:\d+: it sent nothing for 300 ms \(timeout\)/);
  await client.get(server.url);
  assert.equal(ports.size, 1);
});

test("after a call is aborted in silence, the connection stays only if it answers a PING", async (t) => {
  await Promise.all([true, false].map(async (isAlive) => {
    const server = await frameServer(t);
    const client = knowingClient(t);
    const controller = new AbortController();
    const aborted = failure(client.get(server.url, { signal: controller.signal }));
    const peer = await server.peer(0);
    await peer.sync();
    controller.abort("why");
    assert.equal(await aborted, "why");
    const { payload } = await peer.next(({ type }) => type === PING);
    if (!isAlive) return assert.equal((await peer.goAway()).error, "NO_ERROR");
    await peer.send(frame(PING, ACK, 0, payload));
    await sleep(1300);
    const next = client.get(server.url);
    await peer.message(3);
    await peer.send(ok(3));
    assert.equal((await next).timings.reused, true);
  }));
});

test("an upload that stalls times out, whether on a window or on the socket", async (t) => {
  const endless = async function* (size) {
    for (;;) yield new Uint8Array(size);
  };
  const wide = { window: 2 ** 30 };
  const cases = [[{}, new Uint8Array(MIB)], [{}, endless(1000)], [wide, endless(16_000)]];
  await Promise.all(cases.map(async ([values, body]) => {
    const server = await frameServer(t, values, (peer) => values === wide && peer.send(credit(0, 2 ** 30)));
    await assert.rejects(knowingClient(t, { timeout: 300 }).post(server.url, body), {
      code: "WRITE_TIMEOUT",
      message: /127\.0\.0\.1.*took nothing for 300 ms/,
    });
  }));
});

test("a connection that runs out of stream identifiers is replaced", async (t) => {
  const { open } = Http2ClientSession.prototype;
  t.after(() => Http2ClientSession.prototype.open = open);
  Http2ClientSession.prototype.open = function () {
    if (this.lastId === 1) this.lastId = 2 ** 31 - 3;
    return open.call(this);
  };
  const server = await answeringServer(t, ({ id }) => ok(id));
  const client = knowingClient(t);
  await client.get(server.url);
  assert.deepEqual(await Promise.all([1, 2].map(() => client.postContent(server.url, pieces("a")))), ["ok", "ok"]);
  assert.deepEqual(server.requests.map(({ id }) => id).sort(), [1, 1, 2 ** 31 - 1]);
});
