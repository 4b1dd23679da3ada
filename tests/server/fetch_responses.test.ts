// What a fetch handler may return.
import assert from "node:assert/strict";
import { Hono } from "hono";
import { cors } from "hono/cors";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { createFetch, fetchHandler, get } from "../../mod.ts";
import { clientFor, endless, origin, reply } from "../client/helpers.ts";
import { toBytes, toText, until } from "../support/wire.ts";
import { head, inBothModes, keepGlobals } from "./fetch_modes.ts";

const PACKERS = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync };
const CONTENTS = {
  empty: toBytes(""),
  short: toBytes("{}"),
  text: toBytes("hello ".repeat(4000)),
  binary: new Uint8Array([0, 0x61, 0x73, 0x6d, ...randomBytes(20_000)]),
  gzipped: new Uint8Array(gzipSync("inside")),
};

inBothModes("what any fetch gave arrives intact, through middleware too", async (start, t) => {
  const upstream = await origin(t, ({ url }) => {
    const [, coding, name] = url.split("/");
    return reply(PACKERS[coding](CONTENTS[name]), { "Content-Encoding": coding, Date: new Date().toUTCString() });
  });
  const fetches = [
    fetch,
    createFetch(clientFor(t)),
    clientFor(t).fetch,
    createFetch(clientFor(t, { decompress: false })),
  ];
  const relay = (request) => {
    const { pathname, search } = new URL(request.url);
    return fetches[search.slice(1)](upstream.url + pathname);
  };
  for (const handler of [relay, new Hono().use(cors()).get("*", (c) => relay(c.req.raw)).fetch]) {
    const { server } = await start(handler);
    for (const coding of Object.keys(PACKERS)) {
      for (const [name, content] of Object.entries(CONTENTS)) {
        for (const index of fetches.keys()) {
          const path = `/${coding}/${name}?${index}`;
          assert.ok(toText(await (await get(server.url + path)).readAll()) === toText(content), path);
        }
      }
    }
  }
});

inBothModes("a body that the handler encoded itself keeps its fields", async (start) => {
  const { ask } = await start(({ url }) => {
    const [coding, status] = url.split("/").slice(3);
    const bytes = (PACKERS[coding] ?? gzipSync)(CONTENTS.text).subarray(status === "206" ? 5 : 0);
    const headers = { "Content-Encoding": coding, "Content-Length": String(bytes.length) };
    return new Response(new Blob([bytes]).stream(), { status: Number(status), headers });
  });
  for (const coding of [...Object.keys(PACKERS), "other"]) {
    for (const status of [200, 206]) {
      const { get, body } = await ask(head(`GET /${coding}/${status}`));
      assert.deepEqual([get("content-encoding"), get("content-length")], [coding, String(body.length)]);
    }
  }
  const headers = { "Content-Encoding": "gzip", "Content-Length": "4" };
  const stale = await start(() => new Response(gzipSync("text"), { headers }));
  await stale.wire.send(head("GET /"));
  await until(() => stale.errors[0]?.code === "CONTENT_LENGTH_MISMATCH");
});

inBothModes("an upstream's connection fields stay behind, and a handler's own count", async (start, t) => {
  const upstream = await origin(
    t,
    () => reply("ok", { Connection: "close, X-Hop", "X-Hop": "1", "Keep-Alive": "timeout=1" }),
  );
  const own = () => new Response(null, { headers: { Connection: "close" } });
  const { ask } = await start(({ url }) => url.endsWith("/own") ? own() : fetch(upstream.url));
  assert.deepEqual((await ask(head("GET /"))).fields.map(([name]) => name.toLowerCase()).sort(), [
    "content-length",
    "date",
  ]);
  assert.equal((await ask(head("GET /own"))).get("connection"), "close");
});

inBothModes("text has a type, and other bytes have none", async (start) => {
  const bodies = ["<b>thé</b>", "", Uint8Array.of(1, 2), Uint8Array.of(0xff), null];
  const { ask } = await start(({ url }) => new Response(bodies[url.at(-1)]));
  for (const [index, body] of bodies.entries()) {
    const expected = typeof body === "string" ? "text/plain;charset=UTF-8" : undefined;
    assert.equal((await ask(head(`GET /${index}`))).get("content-type"), expected);
  }
});

inBothModes("a handler may answer through res, and return anything", async (start) => {
  const unsent = endless();
  const { ask, errors } = await start(async ({ url }, { req, res }) => {
    if (url.endsWith("/later")) res.write("from ").then(() => setTimeout(() => res.end(req.url), 5));
    else await res.end(`from ${req.url}`);
    return url.endsWith("/nothing") ? undefined : new Response(url.endsWith("/stream") ? unsent.stream : "not sent");
  });
  for (const path of ["/nothing", "/later", "/stream", "/text"]) {
    assert.equal((await ask(head(`GET ${path}`))).body, `from ${path}`);
  }
  assert.deepEqual([errors, unsent.cancelled.length], [[], 1]);
});

inBothModes("a 500 after half an answer through res cuts that answer", async (start) => {
  const { wire } = await start((_, { res }) => res.write("half").then(() => new Response(null, { status: 500 })));
  await wire.send(head("GET /"));
  await wire.head();
  assert.equal(await wire.rest(), "4\r\nhalf\r\n");
});

inBothModes("a stream is cancelled when its header cannot be sent", async (start) => {
  const source = endless();
  const { ask } = await start(() => new Response(source.stream, { headers: { "Content-Length": "many" } }));
  assert.deepEqual([(await ask(head("GET /"))).status, source.cancelled.length], [500, 1]);
});

inBothModes("a Response with a body is sent once, and its clones any number of times", async (start) => {
  const { ask } = await start(({ url }) => url.endsWith("/clone") ? kept.clone() : kept);
  const kept = new Response("kept", { status: 201 });
  kept.headers.append("Set-Cookie", "a=1");
  for (const path of ["/clone", "/clone", "/"]) {
    const { status, body, get } = await ask(head(`GET ${path}`));
    assert.deepEqual([status, body, get("set-cookie")], [201, "kept", "a=1"]);
  }
  assert.deepEqual([kept.bodyUsed, (await ask(head("GET /"))).status], [true, 500]);
});

test("only lightweight touches the globals, and its Response does as the runtime's own", async (t) => {
  keepGlobals(t);
  const before = [Request, Response, fetch];
  const Native = Response;
  fetchHandler(() => {});
  assert.deepEqual([Request, Response, fetch], before);
  fetchHandler(() => {}, { lightweight: true });
  assert.notEqual(Response, Native);

  const type = { "Content-Type": "a/b" };
  const makers = [
    (Class) => new Class(),
    (Class) => new Class("thé", { status: 404, statusText: "Gone", headers: type }),
    (Class) => new Class("a", { headers: { b: "1", B: "2", a: " 3\n", c: 4, ...type } }),
    (Class) =>
      new Class("a", { headers: new Headers([["Set-Cookie", "b"], ["Set-Cookie", "a"], ["content-type", "a/b"]]) }),
    (Class) => new Class("a", new Class(null, { status: 201, headers: type })),
    (Class) => new Class(new Class("a").body, { status: "201", headers: type }),
    (Class) => new (class extends Class {})("a", { headers: type }),
    (Class) => Class.json({ a: 1 }, { status: 400, headers: type }),
    (Class) => Class.redirect("http://a.test/", 308),
    (Class) => Class.error(),
    (Class) => Class.json(1n),
    (Class) => Class("a"),
    (Class) => new Class("a", { status: 99 }),
    (Class) => new Class("a", { headers: { "a b": "1" } }),
    (Class) => new Class("a", { headers: { a: "1\r\nb: 2" } }),
    (Class) => {
      const bytes = toBytes("abc");
      const response = new Class(bytes);
      bytes.fill(0);
      return response;
    },
  ];
  const describe = async (make, Class) => {
    const response = make(Class);
    const { status, ok, statusText, type, url, redirected, headers, bodyUsed } = response;
    const kinds = [response instanceof Response, response instanceof Native, String(response)];
    const texts = [await response.clone().text(), await response.text(), response.bodyUsed];
    return [status, ok, statusText, type, url, redirected, [...headers], bodyUsed, kinds, texts];
  };
  for (const make of makers) {
    const [actual, expected] = await Promise.all(
      [Response, Native].map((Class) => describe(make, Class).catch((error) => error.name)),
    );
    assert.deepEqual(actual, expected, String(make));
  }
});

inBothModes("a Response is read by the type that it has by then", async (start) => {
  const { ask } = await start(async () => {
    const response = new Response("a=tea");
    assert.equal(response.redirected, false);
    response.headers.set("Content-Type", "application/x-www-form-urlencoded");
    return new Response((await response.formData()).get("a"));
  });
  assert.equal((await ask(head("GET /"))).body, "tea");
});
