import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { deferred, sleep, until } from "../support/wire.ts";
import { clientFor, failure, head, loopback, MIB, origin, pieces, reply, scratchFolder } from "./helpers.ts";

const connections = (server) => server.requests.map(({ connection }) => connection);

/** A server that answers each request with its path, and "/held" only after `release()`. */
async function gated(t) {
  const gate = deferred();
  const server = await origin(t, async ({ url }) => (url === "/held" && await gate.promise, reply(url)));
  return { ...server, release: gate.resolve };
}

test("calls to one origin share a connection, and other origins get their own", async (t) => {
  const server = await origin(t);
  const client = clientFor(t, { transport: loopback() });
  for (const host of ["a.test", "b.test", "A.test", "b.test"]) await client.get(`http://${host}:${server.port}`);
  await client.get(`http://a.test:${server.port}`, { transport: loopback() });
  assert.deepEqual(connections(server), [0, 1, 0, 1, 2]);
});

test("concurrent calls each get their own answer, within maxConnections", async (t) => {
  for (const [maxConnections, expected] of [[undefined, 30], [3, 3]]) {
    const server = await origin(t, ({ url, index }) => sleep(index % 4).then(() => reply(url)));
    const client = clientFor(t, { maxConnections });
    const paths = Array.from({ length: 30 }, (_, i) => `/${i}`);
    assert.deepEqual(await Promise.all(paths.map((path) => client.getContent(server.url + path))), paths);
    assert.equal(server.wires.length, expected);
  }
});

test("the queue is first come, first served, and a call can leave it", async (t) => {
  const [server, other] = [await gated(t), await origin(t)];
  const client = clientFor(t, { maxConnections: 1 });
  const controller = new AbortController();
  const calls = ["/held", "/1"].map((path) => client.get(server.url + path));
  const leaving = client.get(`${server.url}/2`, { signal: controller.signal });
  calls.push(client.get(`${server.url}/3`));
  controller.abort("gone");
  assert.equal(await failure(leaving), "gone");
  assert.equal(await client.getContent(other.url), "ok");
  server.release();
  await Promise.all([...calls, calls[0].then(() => client.get(`${server.url}/4`))]);
  assert.deepEqual(server.requests.map(({ url }) => url), ["/held", "/1", "/3", "/4"]);
});

test("a call that leaves the queue lets through one with a higher limit", async (t) => {
  const server = await gated(t);
  const client = clientFor(t, { maxConnections: 1 });
  const controller = new AbortController();
  failure(client.get(`${server.url}/held`));
  await until(() => server.requests.length === 1);
  failure(client.get(server.url, { signal: controller.signal }));
  const next = client.getContent(`${server.url}/next`, { maxConnections: 2, signal: AbortSignal.timeout(5000) });
  controller.abort();
  assert.equal(await next, "/next");
});

test("aborting a signal that a whole queue shares dials nothing more", async (t) => {
  const server = await gated(t);
  const transport = loopback();
  const client = clientFor(t, { maxConnections: 1, transport });
  const controller = new AbortController();
  const calls = Array.from(
    { length: 20 },
    () => failure(client.get(`${server.url}/held`, { signal: controller.signal })),
  );
  controller.abort("stop");
  assert.deepEqual(await Promise.all(calls), Array(20).fill("stop"));
  assert.equal(transport.dialled.length, 1);
});

test("time in the queue counts against neither timeout nor connectTimeout", async (t) => {
  const server = await gated(t);
  const client = clientFor(t, { maxConnections: 1 });
  const held = client.get(`${server.url}/held`);
  const waiting = client.getContent(server.url, { timeout: 400, connectTimeout: 50 });
  await sleep(600);
  server.release();
  await held;
  assert.equal(await waiting, "/");
});

test("a failed dial or a failed call frees its place", async (t) => {
  const server = await origin(t, ({ index }) => index === 0 ? "another protocol" : reply());
  const inner = loopback();
  let dials = 0;
  const transport = { connect: (options) => dials++ === 0 ? Promise.reject(new Error("no")) : inner.connect(options) };
  const client = clientFor(t, { maxConnections: 1, transport });
  const results = await Promise.allSettled([1, 2, 3].map(() => client.getContent(server.url)));
  assert.deepEqual(results.map(({ status }) => status), ["rejected", "rejected", "fulfilled"]);
});

test("an idle connection is closed in the time that Keep-Alive announces", async (t) => {
  const server = await origin(t, () => reply("ok", { "Keep-Alive": "max=9, timeout=1" }));
  const transport = loopback();
  await clientFor(t, { transport }).get(server.url);
  assert.equal(transport.open.size, 1);
  await until(() => transport.open.size === 0, 5000);
});

test("a connection that expired while the process was blocked is not used", async (t) => {
  const server = await origin(t, () => reply("ok", { "Keep-Alive": "timeout=1" }));
  const client = clientFor(t, { maxConnections: 1 });
  await client.get(server.url);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 800);
  await client.post(server.url);
  assert.deepEqual(connections(server), [0, 1]);
});

test("a connection is reused only if both sides allow it and nothing is left over", async (t) => {
  for (
    const [answer, expected, headers] of [
      [reply("ok", { Connection: "Close" }), [0, 1]],
      [reply(), [0, 1], { Connection: "close" }],
      [reply("ok", { "Keep-Alive": "timeout=0" }), [0, 1]],
      [reply().replace("1.1", "1.0"), [0, 1]],
      [reply("ok", { Connection: "keep-alive" }).replace("1.1", "1.0"), [0, 0]],
      [reply() + reply("stray"), [0, 1]],
      [head(204, { "Content-Length": 5 }), [0, 1]],
    ]
  ) {
    const server = await origin(t, () => answer);
    const client = clientFor(t);
    for (const _ of expected) assert.notEqual(await client.getContent(server.url, { headers }), "stray");
    assert.deepEqual(connections(server), expected, answer);
  }
});

test("stray bytes or a close retire an idle connection", async (t) => {
  for (const disturb of [(wire) => wire.send(reply("stray")), (wire) => wire.close()]) {
    const server = await origin(t);
    const transport = loopback();
    const client = clientFor(t, { transport });
    await client.get(server.url);
    await disturb(server.wires[0]);
    await until(() => transport.open.size === 0);
    assert.equal(await client.postContent(server.url, pieces("once")), "ok");
  }
});

/** Warms one connection, on which the server then dies for each request that `dies` picks. */
async function dying(t, die, dies = ({ index }) => index === 1) {
  const server = await origin(t, async (request, wire) => dies(request) ? void await die(wire) : reply(request.body));
  const client = clientFor(t, { maxConnections: 1 });
  await client.get(server.url);
  return { server, client };
}

test("an idempotent request is sent again when its reused connection dies silently", async (t) => {
  for (const die of [(wire) => wire.close(), (wire) => wire.reset()]) {
    for (const [method, body] of [["GET"], ["DELETE"], ["OPTIONS"], ["PUT", "text"], ["PUT", new Blob(["text"])]]) {
      const { server, client } = await dying(t, die);
      assert.equal(await (await client.request(server.url, { method, body })).text(), body ? "text" : "");
      assert.deepEqual(connections(server), [0, 0, 1]);
    }
  }
});

test("any other request is never sent twice", async (t) => {
  const close = (wire) => wire.close();
  for (
    const [options, die] of [
      [{ method: "POST" }, close],
      [{ method: "PATCH", body: "a" }, close],
      [{ method: "PUT", body: pieces("a") }, close],
      [{}, (wire) => wire.end("H")],
      [{}, (wire) => wire.end(head(100))],
      [{ timeout: 50 }, () => {}],
    ]
  ) {
    const { server, client } = await dying(t, die);
    await assert.rejects(client.request(server.url, options), {
      name: options.timeout ? "TimeoutError" : "ReadAbortedError",
    });
    await until(() => server.requests.length >= 2);
    assert.deepEqual(connections(server), [0, 0]);
  }
});

test("there is one retry, on a new connection though others are idle", async (t) => {
  const server = await origin(t, ({ url }, wire) => url === "/die" ? wire.close() : reply());
  const client = clientFor(t);
  await Promise.all([1, 2, 3].map(() => client.get(server.url)));
  await assert.rejects(client.get(`${server.url}/die`), { name: "ReadAbortedError", message: /127\.0\.0\.1/ });
  assert.deepEqual([server.requests.length, connections(server)[4]], [5, 3]);
});

test("a small unread body frees its connection, and can still be read later", async (t) => {
  const body = "x".repeat(60_000);
  const chunked = `${head(200, { "Transfer-Encoding": "chunked" })}${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`;
  const server = await origin(t, ({ index }) => index % 2 ? chunked : reply(body));
  const client = clientFor(t, { maxConnections: 1 });
  const responses = await Promise.all([1, 2, 3].map(() => client.get(server.url)));
  for (const response of responses) assert.equal(await response.text(), body);
  assert.equal(server.wires.length, 1);
});

test("a large unread body holds its connection until it is released, which drops it", async (t) => {
  const leaveLoop = async (response) => {
    for await (const _ of response) break;
  };
  for (const release of [(r) => r.close(), (r) => r[Symbol.dispose](), (r) => r.bodyStream.cancel(), leaveLoop]) {
    const server = await origin(t, ({ index }) => index ? reply() : `${head(200, { "Content-Length": MIB })}start`);
    const client = clientFor(t, { maxConnections: 1 });
    const response = await client.get(server.url);
    const next = client.getContent(server.url);
    await sleep(30);
    assert.equal(server.requests.length, 1);
    await release(response);
    assert.deepEqual([await next, connections(server)], ["ok", [0, 1]]);
    await assert.rejects(response.read(), { name: "ReadAbortedError" });
  }
});

test("close drains a small remainder, unless it is slow to come", async (t) => {
  for (const [rest, expected] of [["cd", [0, 0]], ["c", [0, 1]]]) {
    const server = await origin(t, ({ index }) => index ? reply() : reply("abcd").slice(0, -2));
    const client = clientFor(t, { maxConnections: 1 });
    (await client.get(server.url)).close();
    await server.wires[0].send(rest);
    assert.deepEqual([await client.getContent(server.url), connections(server)], ["ok", expected]);
  }
});

test("client.close fails every call in flight, and the client stays usable", async (t) => {
  const server = await origin(t, ({ url }) => ({ "/": reply(), "/body": head(200) })[url]);
  const transport = loopback();
  const client = clientFor(t, { transport, maxConnections: 3 });
  const folder = scratchFolder(t);
  const calls = [(await client.get(`${server.url}/body`)).text(), client.get(`${server.url}/silent`)];
  await until(() => server.requests.length === 2);
  calls.push(client.get(server.url), client.get(server.url));
  calls.push(client.fetch(server.url), client.downloadFile(server.url, join(folder, "file")));
  client[Symbol.dispose]();
  for (const error of await Promise.all(calls.map(failure))) assert.equal(error.code, "CLIENT_CLOSED");
  await until(() => transport.open.size === 0);
  assert.deepEqual([server.requests.length, readdirSync(folder)], [2, []]);
  assert.equal(await client.getContent(server.url), "ok");
  assert.equal(await (await client.fetch(server.url)).text(), "ok");
  client.close();
  assert.equal(transport.open.size, 0);
});

test("a transport that gives no socket fails its call, and frees its place", async (t) => {
  for (const given of [undefined, {}]) {
    const client = clientFor(t, { maxConnections: 1, transport: { connect: () => Promise.resolve(given) } });
    const refusal = { name: "ValueError", code: "BAD_OPTION", message: /transport\.connect/ };
    await Promise.all([1, 2].map(() => assert.rejects(client.get("http://site.test/"), refusal)));
  }
});
