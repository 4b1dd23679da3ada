import assert from "node:assert/strict";
import { test } from "node:test";
import { request as fetchWithNetkit } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { request, start } from "../support/server.ts";
import { deferred, sleep, toBytes, toText, until } from "../support/wire.ts";

const OFFER = ["Connection: Upgrade", "Upgrade: echo"];

async function echoRaw(req, res) {
  const socket = await (req.method === "CONNECT" ? res.upgrade(200) : res.upgrade(101, { Upgrade: "echo" }));
  for (let bytes; (bytes = await socket.read());) await socket.write(bytes);
  await socket.closeWrite();
}

const switches = {
  "an upgrade": [request("GET /", ...OFFER), "HTTP/1.1 101 Switching Protocols\r\nUpgrade: echo\r\n\r\n"],
  "CONNECT": [request("CONNECT a.test:443"), "HTTP/1.1 200 OK\r\n\r\n"],
};
for (const [name, [text, head]] of Object.entries(switches)) {
  for (const secure of [false, true]) {
    test(`${name} gives the raw socket, early bytes included, ${secure ? "with" : "without"} TLS`, async (t) => {
      const options = secure ? { tls: certificates().server, dialOptions: { tls: { ca: certificates().ca } } } : {};
      const { server, open, errors } = await start(t, echoRaw, options);
      const wire = await open(text + request("GET /early"));
      assert.equal((await wire.head()).raw, head);
      await wire.end("late");
      assert.equal(await wire.rest(), `${request("GET /early")}late`);
      await until(() => server.connections === 0);
      assert.deepEqual(errors, []);
    });
  }
}

test("netkit's client takes over the socket too", async (t) => {
  const { server } = await start(t, echoRaw);
  const socket = (await fetchWithNetkit(server.url, { headers: { Connection: "Upgrade", Upgrade: "echo" } })).upgrade();
  t.after(() => socket.close());
  await socket.write(toBytes("x"));
  assert.equal(toText(await socket.read()), "x");
});

test("an offer that the handler ignores is an ordinary request", async (t) => {
  const { open } = await start(t, async (req, res) => res.end(await req.text()));
  const wire = await open(`${request("POST /", ...OFFER, "Content-Length: 1")}a${request()}`);
  assert.deepEqual([(await wire.message()).body, (await wire.message()).status], ["a", 200]);
});

test("what follows a refused CONNECT is not read as a request", async (t) => {
  const wire = await (await start(t, (_req, res) => res.writeHead(403).end())).open(request("CONNECT a:1") + request());
  assert.deepEqual([(await wire.message()).status, await wire.rest()], [403, ""]);
});

test("an upgrade comes after the answers before it, and after a 100 Continue that is owed", async (t) => {
  const lateRead = deferred();
  const { open } = await start(t, async (req, res) => {
    if (req.method === "GET") return res.end();
    const socket = await res.upgrade(101);
    lateRead.resolve(await req.read().catch((error) => error.code));
    await socket.write(await socket.read());
  });
  const wire = await open(`${request()}${request("POST /", ...OFFER, "Expect: 100-continue", "Content-Length: 1")}x`);
  for (const status of [200, 100, 101]) assert.equal((await wire.head()).status, status);
  assert.deepEqual([await lateRead.promise, await wire.take(1)], ["DETACHED", "x"]);
});

test("an upgrade with a status that does not switch is a misuse", async (t) => {
  const { ask, errors } = await start(t, (_req, res) => res.upgrade(200));
  assert.deepEqual([(await ask()).status, errors.map(({ code }) => code)], [500, ["BAD_STATUS"]]);
});

test("an upgraded socket outlives the timeouts, counts as a connection, and is cut off by close", async (t) => {
  const { server, open } = await start(t, echoRaw, { timeouts: { body: 20, write: 20, keepAlive: 20 } });
  const wire = await open(request("GET /", ...OFFER));
  await wire.head();
  await sleep(150);
  await wire.send("x");
  assert.deepEqual([await wire.take(1), server.connections], ["x", 1]);
  await server.close({ timeout: 20 });
  assert.equal(await wire.rest(), "");
});

test("a handler that fails after an upgrade closes the socket", async (t) => {
  const { open, errors } = await start(t, (_req, res) => res.upgrade(101).then(() => Promise.reject("failed")));
  const wire = await open(request("GET /", ...OFFER));
  assert.deepEqual([(await wire.head()).status, await wire.rest(), errors], [101, "", ["failed"]]);
});
