import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { test } from "node:test";
import { HttpError, serve } from "../../mod.ts";
import { request, start } from "../support/server.ts";
import { deferred, sleep, until } from "../support/wire.ts";

const linesOf = ({ fields }) => fields.filter(([name]) => name !== "Date").map((field) => field.join(": "));

test("writeHead's fields replace those of res.fields, but Set-Cookie and Vary add up", async (t) => {
  const { ask } = await start(t, (_req, res) => {
    res.fields.set("X-Id", 1).set("X-Own", "outer").set("Set-Cookie", "a=1").set("Vary", "Origin");
    res.writeHead(201, { "x-own": "inner", "Set-Cookie": "b=2", Vary: "Accept, origin" });
    res.headers.set("X-Late", String(res.begun));
    return res.end("tea");
  });
  assert.deepEqual(linesOf(await ask()), [
    "X-Id: 1",
    "Set-Cookie: a=1",
    "Vary: Origin, Accept",
    "X-Late: false",
    "x-own: inner",
    "Set-Cookie: b=2",
    "Content-Length: 3",
  ]);
});

test("a length in res.fields frames the body, and holds it to that", async (t) => {
  const { ask } = await start(t, async (req, res) => {
    res.fields.set("Content-Length", 3);
    if (req.url === "/") await res.write("t");
    await res.end("ea");
  });
  assert.deepEqual(linesOf(await ask()), ["Content-Length: 3"]);
  assert.equal((await ask(request("GET /short"))).status, 500);
});

test("an error answer has res.fields and the error's, less those about the body that was not sent", async (t) => {
  const { ask } = await start(t, (req, res) => {
    const about = { "Content-Type": "text/html", "Content-Length": 99, "Content-Encoding": "gzip", ETag: '"a"' };
    for (const [name, value] of Object.entries(about)) res.fields.set(name, value);
    res.fields.set("Access-Control-Allow-Origin", "*").set("Cache-Control", req.query.get("cache"));
    res.writeHead(200, { "X-Own": "1" });
    if (req.path === "/bug") throw new Error("bug");
    throw new HttpError(401, "Who?", {
      fields: { "WWW-Authenticate": ["A", "B"], "Content-Type": "text/html", "Content-Encoding": "br" },
    });
  });
  const plain = ["Content-Type: text/plain; charset=utf-8", "X-Content-Type-Options: nosniff"];
  assert.deepEqual(linesOf(await ask(request("GET /?cache=max-age=60"))), [
    "Access-Control-Allow-Origin: *",
    "WWW-Authenticate: A",
    "WWW-Authenticate: B",
    ...plain,
    "Content-Length: 4",
  ]);
  assert.deepEqual(linesOf(await ask(request("GET /bug?cache=no-store"))), [
    "Access-Control-Allow-Origin: *",
    "Cache-Control: no-store",
    ...plain,
    "Content-Length: 21",
  ]);
});

test("an error's field stays text, and a subclass's own fields are not sent", async (t) => {
  class Invalid extends HttpError {
    fields = { Email: "missing" };
  }
  const { ask, errors } = await start(t, (req) => {
    throw req.url === "/" ? new Invalid(422) : new HttpError(401, "", { fields: { A: "1\r\nX-Admin: yes" } });
  });
  const [invalid, injected] = [await ask(), await ask(request("GET /injected"))];
  assert.deepEqual([invalid.status, invalid.get("email")], [422, undefined]);
  assert.deepEqual([injected.status, injected.get("x-admin"), errors.at(-1).code], [401, undefined, "BAD_FIELD_VALUE"]);
});

test("res.fields go out on an upgrade", async (t) => {
  const { open } = await start(t, async (_req, res) => {
    res.fields.set("X-Id", 7);
    (await res.upgrade(101, { Upgrade: "x" })).close();
  });
  assert.deepEqual(linesOf(await (await open(request())).head()), ["X-Id: 7", "Upgrade: x"]);
});

test("status and finished tell what became of each kind of response", async (t) => {
  const log = new Map();
  const handlers = {
    whole: (res) => res.writeHead(201).end("é"),
    pieces: async (res) => (await res.write("ab"), res.end("c")),
    stream: (res) => res.end(new Blob(["abcd"])),
    refused: () => Promise.reject(new HttpError(404, "No")),
    cut: async (res) => (await res.write("ab"), Promise.reject(new Error("bug"))),
    upgraded: async (res) => (await res.upgrade(101, {})).close(),
    omitted: (res) => res.writeHead(204).end("abc"),
    unanswered: () => {},
    untaken: (res) => res.end(new Uint8Array(64 << 20)),
  };
  const started = [];
  const { server, open } = await start(t, async (req, res) => {
    const name = req.path.slice(1);
    const watch = () => res.finished.then(({ complete, bytes }) => log.set(name, [res.status, complete, bytes]));
    started.push(name);
    if (name !== "pieces") watch();
    await handlers[name](res);
    if (name === "pieces") watch();
  });
  for (const name in handlers) await open(request(`GET /${name}`));
  await until(() => log.size === 7 && started.length === 9);
  await server.close({ timeout: 0 });
  await until(() => log.size === 9);
  const [status, complete, bytes] = log.get("untaken");
  assert.ok(status === 200 && !complete && bytes > 0 && bytes < 32 << 20, String(bytes));
  log.delete("untaken");
  assert.deepEqual(Object.fromEntries(log), {
    whole: [201, true, 2],
    pieces: [200, true, 3],
    stream: [200, true, 4],
    refused: [404, true, 2],
    cut: [200, false, 2],
    upgraded: [101, true, 0],
    omitted: [204, true, 0],
    unanswered: [200, false, 0],
  });
});

test("json sends a value with its type, status and fields", async (t) => {
  const { ask, errors } = await start(t, (req, res) => {
    if (req.url === "/problem") return res.json(null, 422, { "content-type": "application/problem+json" });
    if (req.url === "/shared") res.fields.set("Content-Type", "a/b");
    if (req.url === "/shared") return res.json(1);
    return res.json(req.url === "/" ? { a: [1] } : undefined);
  });
  const [good, problem, bad] = [await ask(), await ask(request("GET /problem")), await ask(request("GET /none"))];
  assert.deepEqual([good.status, good.get("content-type"), good.body], [200, "application/json", '{"a":[1]}']);
  assert.deepEqual([problem.status, problem.get("content-type"), problem.body], [
    422,
    "application/problem+json",
    "null",
  ]);
  assert.equal((await ask(request("GET /shared"))).get("content-type"), "a/b");
  assert.deepEqual([bad.status, errors.map(({ code }) => code)], [500, ["BAD_BODY"]]);
});

for (const [value, advice] of [["text", /res\.end/], [{ a: 1 }, /res\.json/], [[1], /res\.json/]]) {
  test(`a handler that only returns ${JSON.stringify(value)} is told so once, and may still answer`, async (t) => {
    const gate = deferred();
    const { open, errors } = await start(t, (_req, res) => (gate.promise.then(() => res.end("late")), value));
    const wire = await open(request());
    await until(() => errors.length > 0);
    gate.resolve();
    assert.equal((await wire.message()).body, "late");
    assert.deepEqual(errors.map(({ code }) => code), ["BAD_HANDLER"]);
    assert.match(errors[0].message, advice);
  });
}

test("a returned timer or response object, or a value after an answer, is no mistake", async (t) => {
  const { ask, errors } = await start(t, (req, res) => {
    if (req.url === "/timer") return setTimeout(() => res.end(), 5);
    if (req.url === "/head") return sleep(5).then(() => res.end()), res.writeHead(200);
    return [res.end()];
  });
  for (const path of ["/timer", "/head", "/"]) assert.equal((await ask(request(`GET ${path}`))).status, 200);
  assert.deepEqual(errors, []);
});

test("the habits of node:http are told what to write instead", async (t) => {
  await assert.rejects(serve(() => {}), { code: "BAD_HANDLER", message: /serve\(\{ port: 8080 \}, handler\)/ });
  const { ask, errors } = await start(
    t,
    (req, res) => req.url === "/" ? res.setHeader("A", "1") : Readable.from("a").pipe(res),
  );
  assert.deepEqual([(await ask()).status, (await ask(request("GET /pipe"))).status], [500, 500]);
  assert.match(errors[0].message, /res\.fields\.set/);
  assert.match(errors[1].message, /res\.end\(stream\)/);
});

test("a wrapper that awaits finished is let go when its handler stops for a client that left", async (t) => {
  const outcome = deferred();
  const { server, open } = await start(t, async (req, res) => {
    await res.write("a");
    await new Promise((resolve) => req.signal.addEventListener("abort", resolve));
    outcome.resolve(await res.finished);
  }, { timeouts: { keepAlive: 50 } });
  const wire = await open(request());
  await wire.through("a\r\n");
  await wire.end();
  assert.deepEqual(await outcome.promise, { complete: false, bytes: 1 });
  await until(() => server.connections === 0);
});
