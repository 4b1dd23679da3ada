// Hono's own middleware, and the recipes of docs/hono.md.
import assert from "node:assert/strict";
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { compress as honoCompress } from "hono/compress";
import { cors } from "hono/cors";
import { etag } from "hono/etag";
import { ipRestriction } from "hono/ip-restriction";
import { methodOverride } from "hono/method-override";
import { proxy } from "hono/proxy";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { compress, fetchHandler, get, HttpError, openEvents, readEvents, sendFile, serveFiles } from "../../mod.ts";
import { origin } from "../client/helpers.ts";
import { scratchFolder, start as startServer } from "../support/server.ts";
import { head, inBothModes, keepGlobals, post } from "./fetch_modes.ts";

const PROSE = "All work and no play. ".repeat(200);

function siteIn(t) {
  const root = scratchFolder(t);
  writeFileSync(join(root, "a.txt"), "0123456789");
  writeFileSync(join(root, "prose.txt"), PROSE);
  const files = serveFiles(root, { prefix: "/static" });
  return new Hono().use(cors())
    .get("/static/*", async (c) => {
      for (const [name, value] of c.res.headers) c.env.res.fields.add(name, value);
      await files(c.env.req, c.env.res);
      return c.body(null);
    })
    .get("/download", (c) => sendFile(c.env.req, c.env.res, join(root, "a.txt")).then(() => c.body(null)))
    .get("/prose", (c) => c.text(PROSE));
}

inBothModes("Hono serves files, with ranges, validators and its middleware's fields", async (start, t) => {
  const { ask, wire, errors } = await start(siteIn(t).fetch);
  const whole = await ask(head("GET /static/a.txt"));
  assert.deepEqual([whole.status, whole.body, whole.get("access-control-allow-origin")], [200, "0123456789", "*"]);
  const part = await ask(head("GET /download", "Range: bytes=2-4\r\n"));
  assert.deepEqual([part.status, part.body, part.get("content-range")], [206, "234", "bytes 2-4/10"]);
  assert.equal((await ask(head("GET /static/a.txt", `If-None-Match: ${whole.get("etag")}\r\n`))).status, 304);
  await wire.send(head("HEAD /static/a.txt"));
  assert.equal((await wire.head()).get("content-length"), "10");
  const missing = await ask(head("GET /static/none.txt"));
  assert.deepEqual([missing.status, missing.get("access-control-allow-origin"), errors], [404, "*", []]);
});

test("compress works around a Hono app, for its own answers and for files", async (t) => {
  keepGlobals(t);
  for (const lightweight of [false, true]) {
    const { server } = await startServer(t, compress(fetchHandler(siteIn(t).fetch, { lightweight })));
    for (const path of ["/prose", "/static/prose.txt"]) {
      const response = await get(server.url + path);
      assert.deepEqual([response.decoded, await response.text()], [true, PROSE]);
    }
  }
});

inBothModes("Hono's address rules see the client", async (start) => {
  const addressOf = (c) => c.env.req.remoteAddress.hostname;
  const app = new Hono()
    .use("/closed", ipRestriction(addressOf, { denyList: ["127.0.0.0/8"] }))
    .use("/open", ipRestriction(addressOf, { allowList: ["127.0.0.1"] }))
    .get("*", (c) => c.text(addressOf(c)));
  const { ask } = await start(app.fetch);
  assert.deepEqual([(await ask(head("GET /closed"))).status, (await ask(head("GET /open"))).body], [403, "127.0.0.1"]);
});

inBothModes("an HttpError and netkit's events work in a Hono handler", async (start) => {
  const app = new Hono()
    .get("/private", () => {
      throw new HttpError(401, "Log in", { fields: { "WWW-Authenticate": "Basic" } });
    })
    .get("/events", (c) => {
      const events = openEvents(c.env.req, c.env.res);
      setTimeout(() => events.send("late").then(() => events.close()), 5);
      return c.body(null);
    });
  const { server, ask } = await start(app.fetch);
  const refusal = await ask(head("GET /private"));
  assert.deepEqual([refusal.status, refusal.body, refusal.get("www-authenticate")], [401, "Log in", "Basic"]);
  const seen = [];
  for await (const { data } of readEvents(await get(`${server.url}/events`))) seen.push(data);
  assert.deepEqual(seen, ["late"]);
});

inBothModes("the middleware that copies requests and responses works", async (start, t) => {
  const upstream = await origin(t);
  const echo = async (c) => c.text(`${c.req.method} ${await c.req.text()}`);
  const app = new Hono();
  app.post("/limited", bodyLimit({ maxSize: 3 }), echo)
    .use("/form", methodOverride({ app })).delete("/form", echo)
    .get("/tagged", etag(), (c) => c.text("tea"))
    .get("/packed", honoCompress(), (c) => c.text(PROSE))
    .post("/proxied", (c) => proxy(upstream.url, { ...c.req }))
    .mount("/inner", new Hono().post("/", echo).fetch);
  const { server, ask, askAlone, errors } = await start(app.fetch);
  const chunked = (body) =>
    `${head("POST /limited", "Transfer-Encoding: chunked\r\n")}${body.length}\r\n${body}\r\n0\r\n\r\n`;
  assert.deepEqual([(await ask(chunked("tea"))).body, (await askAlone(chunked("teas"))).status], ["POST tea", 413]);
  const form = post("POST /form", "_method=DELETE&a=1", "Content-Type: application/x-www-form-urlencoded\r\n");
  assert.equal((await ask(form)).body, "DELETE a=1");
  const tag = (await ask(head("GET /tagged"))).get("etag");
  assert.equal((await ask(head("GET /tagged", `If-None-Match: ${tag}\r\n`))).status, 304);
  assert.equal(await (await get(`${server.url}/packed`)).text(), PROSE);
  assert.deepEqual([(await ask(post("POST /proxied", "tea"))).body, upstream.requests[0].body], ["ok", "tea"]);
  assert.deepEqual([(await ask(post("POST /inner", "tea"))).body, errors], ["POST tea", []]);
});
