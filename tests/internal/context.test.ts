import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { connect, HttpConnection, ServerRequest } from "../../mod.ts";
import { socketPair } from "../../transport/memory/mod.ts";
import { clientFor } from "../client/helpers.ts";
import { post, request, start } from "../support/server.ts";
import { deferred, sleep, until, Wire } from "../support/wire.ts";

const user = new AsyncLocalStorage();

/** Answers with the store that it started in, after some work as somebody else. */
const report = (req, res) => {
  const found = String(user.getStore());
  return user.run(req.url, async () => (await req.text(), await sleep(1), res.end(found)));
};

test("each handler starts in the context of serve's caller, on keep-alive and when pipelined", async (t) => {
  const { open } = await user.run("server", () => start(t, report));
  const wire = await open(request("POST /late", "Content-Length: 2"));
  await sleep(20);
  await wire.send("{}");
  assert.equal((await wire.message()).body, "server");
  await wire.send(request("GET /a") + post("x") + request("GET /b"));
  for (let i = 0; i < 3; i++) assert.equal((await wire.message()).body, "server");
});

test("a store that a handler enters does not reach the next request", async (t) => {
  const { open } = await user.run("server", () =>
    start(t, (req, res) => {
      const found = String(user.getStore());
      user.enterWith(req.url);
      return res.end(found);
    }));
  const wire = await open(request("GET /a") + request("GET /b"));
  assert.deepEqual([(await wire.message()).body, (await wire.message()).body], ["server", "server"]);
  await wire.send(request("GET /c"));
  assert.equal((await wire.message()).body, "server");
});

test("onError and a signal's listeners run in the server's context, whoever sets them off", async (t) => {
  const seen = [];
  const note = (what) => seen.push(`${what} ${user.getStore()}`);
  const waiting = deferred();
  const { server, open } = await user.run("server", () =>
    start(t, (req, res) => {
      if (req.url === "/misuse") return user.run("ada", () => void res.end(404));
      req.signal.addEventListener("abort", () => note("signal"));
      req.closing.addEventListener("abort", () => note("closing"));
      waiting.resolve();
    }, { onError: () => note("onError") }));
  await (await open(request("GET /misuse"))).message();
  await open(request("GET /wait"));
  await waiting.promise;
  await user.run("closer", () => server.close({ timeout: 0 }));
  assert.deepEqual(seen, ["onError server", "closing server", "signal server"]);
});

test("a response's source is cancelled in its handler's context", async (t) => {
  const cancelled = deferred();
  const { server, open } = await start(t, (_req, res) =>
    user.run("ada", () =>
      res.end({
        [Symbol.asyncIterator]: () => ({
          next: () => res.begun ? new Promise(() => {}) : Promise.resolve({ value: "a" }),
          return: () => cancelled.resolve(user.getStore()),
        }),
      })));
  await (await open(request())).head();
  user.run("closer", () => server.close({ timeout: 0 }));
  assert.equal(await cancelled.promise, "ada");
});

test("a call's callbacks run in its own context, though its connection was another's", async (t) => {
  const { server } = await start(t, async (req, res) => {
    const body = await req.readAll();
    await res.writeHead(200, req.url === "/close" ? { Connection: "close" } : {}).end(body);
  });
  const seen = new Set();
  const note = (name, what) => void seen.add(`${what} of ${name} in ${user.getStore()}`);
  let dials = 0;
  const transport = { connect: (options) => (note(["a", "c"][dials++], "dial"), connect(options)) };
  const client = clientFor(t, { maxConnections: 1, transport });
  const call = (name, path) =>
    user.run(name, () =>
      client.post(
        server.url + path,
        (async function* () {
          yield (note(name, "body"), "x");
        })(),
        {
          headers: { Expect: "100-continue" },
          onUploadProgress: () => note(name, "upload"),
          onProgressChanged: () => note(name, "download"),
        },
      ));
  for (const response of await Promise.all([call("a", "/"), call("b", "/close"), call("c", "/")])) {
    await response.text();
  }
  assert.equal(seen.size, 11);
  for (const line of seen) assert.match(line, /of (\w) in \1$/);
});

test("an upload that another call cuts off is cancelled in its own context", async (t) => {
  const { server } = await start(t, (req) => req.readAll());
  const client = clientFor(t);
  let isRead = false;
  const cancelled = deferred();
  const next = () => (isRead = true, new Promise(() => {}));
  const body = { [Symbol.asyncIterator]: () => ({ next, return: () => cancelled.resolve(user.getStore()) }) };
  const call = user.run("ada", () => client.post(server.url, body));
  await until(() => isRead);
  user.run("closer", () => client.close());
  await assert.rejects(call, { code: "CLIENT_CLOSED" });
  assert.equal(await cancelled.promise, "ada");
});

test("a reader's onEnd runs in the context that made the reader", async () => {
  const [near, far] = socketPair();
  const connection = new HttpConnection(near);
  await new Wire(far).send(post("tea"));
  const header = await connection.readHttpHeader("Request");
  let found;
  const req = user.run("maker", () => new ServerRequest(connection, header, () => found = user.getStore()));
  await user.run("reader", () => req.text());
  assert.equal(found, "maker");
  connection.close();
  far.close();
});
