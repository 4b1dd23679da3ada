import assert from "node:assert/strict";
import { Hono } from "hono";
import { cors } from "hono/cors";
import { test } from "node:test";
import { connectWebSocket, upgradeWebSocket } from "../../mod.ts";
import { head, inBothModes } from "../server/fetch_modes.ts";
import { runProgram } from "../support/server.ts";

const HANDSHAKE = "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n" +
  "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n";

function echo(request, options, sockets = []) {
  const { response, socket } = upgradeWebSocket(request, options);
  sockets.push(socket);
  socket.then(async (ws) => {
    for await (const message of ws) await ws.send(message);
  });
  return response;
}

inBothModes("a fetch handler's WebSocket outlives it, and closes with the server", async (start) => {
  const { server, errors } = await start((request) => echo(request.clone(), { protocols: ["b"] }));
  const ws = await connectWebSocket(server.url, { protocols: ["a", "b"] });
  await ws.send("hello");
  assert.deepEqual([ws.protocol, (await ws[Symbol.asyncIterator]().next()).value], ["b", "hello"]);
  await server.close();
  assert.deepEqual([(await ws.closed).code, errors], [1001, []]);
});

inBothModes("the handshake has the fields that Hono's middleware added, but not those of a body", async (start) => {
  const app = new Hono().use(cors()).use(async (c, next) => {
    await next();
    for (
      const [name, value] of [["Set-Cookie", "a=1"], ["Set-Cookie", "b=2"], ["Content-Type", "a/b"], ["Upgrade", "no"]]
    ) {
      c.header(name, value, { append: true });
    }
  }).get("/", (c) => echo(c.req.raw, { headers: { "X-Own": "1" } }));
  const { status, get } = await (await start(app.fetch)).ask(head("GET /", HANDSHAKE));
  assert.deepEqual(
    [status, ...["access-control-allow-origin", "set-cookie", "x-own", "upgrade", "content-type"].map(get)],
    [101, "*", "a=1, b=2", "1", "websocket", undefined],
  );
});

inBothModes("another answer, a failure or a bad handshake is sent, and rejects the socket", async (start) => {
  const sockets = [];
  const { askAlone } = await start((request) => {
    const response = echo(request, { origin: (origin) => origin === undefined }, sockets);
    if (request.url.endsWith("/throw")) throw new Error("failed");
    if (request.url.endsWith("/reject")) return Promise.reject(new Error("failed"));
    if (request.url.endsWith("/nothing")) return undefined;
    return request.url.endsWith("/moved") ? Response.redirect("http://site.test/") : response;
  });
  for (
    const [path, fields, status, code] of [
      ["/moved", HANDSHAKE, 302],
      ["/throw", HANDSHAKE, 500],
      ["/reject", HANDSHAKE, 500],
      ["/nothing", HANDSHAKE, 500],
      ["/", "", 426],
      ["/", `${HANDSHAKE}Origin: http://other.test\r\n`, 403, "BAD_ORIGIN"],
    ]
  ) {
    assert.equal((await askAlone(head(`GET ${path}`, fields))).status, status);
    await assert.rejects(sockets.pop(), { code: code ?? "BAD_HANDSHAKE" });
  }
});

inBothModes("a foreign Request, a bad option, a second upgrade and a late one are refused at once", async (start) => {
  let kept;
  const { ask, errors } = await start((request) => {
    if (kept === undefined) return (kept = request, new Response(null));
    assert.throws(() => upgradeWebSocket(new Request(request)), { code: "BAD_REQUEST", message: /c\.req\.raw/ });
    assert.throws(() => upgradeWebSocket(request, { maxMessageSize: "big" }), { code: "BAD_OPTION" });
    const { response } = upgradeWebSocket(request);
    assert.throws(() => upgradeWebSocket(request), { code: "ALREADY_ENDED" });
    return response;
  });
  await ask(head("GET /", HANDSHAKE));
  assert.throws(() => upgradeWebSocket(kept), { code: "ALREADY_ENDED" });
  assert.deepEqual([(await ask(head("GET /", HANDSHAKE))).status, errors], [101, []]);
});

inBothModes("an error that a callback leaves uncaught goes to onError and closes with 1011", async (start) => {
  const failure = new Error("failed");
  const { server, errors } = await start((request) => {
    const { response, socket } = upgradeWebSocket(request);
    const failed = socket.finally(() => {}).then(() => Promise.reject(failure));
    const recover = async () => {
      try {
        await failed;
      } catch {
        await (await socket).close(4000);
      }
    };
    if (request.url.endsWith("/caught")) recover();
    return response;
  });
  assert.deepEqual([(await (await connectWebSocket(`${server.url}/caught`)).closed).code, errors], [4000, []]);
  assert.deepEqual([(await (await connectWebSocket(server.url)).closed).code, errors], [1011, [failure]]);
});

test("neither a refused handshake nor a send to a peer that has left ends the process", async (t) => {
  const { stdout, stderr } = await runProgram(
    t,
    `const sent = wire.deferred();
    const server = await netkit.serve({ port: 0 }, netkit.fetchHandler((request) => {
      const { response, socket } = netkit.upgradeWebSocket(request);
      socket.then((ws) => ws.closed.then(() => ws.send("late").finally(sent.resolve)));
      return response;
    }));
    console.log(String((await netkit.get(server.url)).status));
    await (await netkit.connectWebSocket(server.url)).close();
    await sent.promise;
    await server.close();`,
  );
  assert.deepEqual([stdout, stderr], ["426\n", ""]);
});
