// limits.body holds where a fetch handler's body is kept in memory, and not where it is passed on.
import assert from "node:assert/strict";
import { Hono } from "hono";
import { createFetch } from "../../mod.ts";
import { origin } from "../client/helpers.ts";
import { inBothModes, post } from "./fetch_modes.ts";

const FOUR_BYTES = { limits: { body: 4 } };

inBothModes("a gateway passes on a body of any size", async (start, t) => {
  const upstream = await origin(t);
  const ways = [
    (request) => fetch(request),
    (request) => fetch(request, { redirect: "error" }),
    (request) => fetch(upstream.url, request),
    (request) => fetch(new Request(upstream.url, request)),
    (request) => createFetch()(request),
    (request) => createFetch()(new Request(upstream.url, request)),
  ];
  const { askAlone, errors } = await start((request) => ways[request.url.at(-1)](request), FOUR_BYTES);
  for (const index of ways.keys()) {
    const answer = await askAlone(post(`PUT ${upstream.url}/${index}`, "12345"));
    assert.deepEqual([index, answer.body, errors], [index, "ok", []]);
  }
  assert.deepEqual(upstream.requests.map(({ body }) => body), ways.map(() => "12345"));
});

inBothModes("a copy stays bounded when the global fetch is a proxy", async (start) => {
  const { askAlone } = await start(async (request) => new Response(await new Request(request).text()), FOUR_BYTES);
  globalThis.fetch = new Proxy(fetch, {});
  assert.equal((await askAlone(post("PUT /", "12345"))).status, 413);
});

// Bun reads the stream of such a Request with no sign of what for.
if (!globalThis.Bun) {
  inBothModes("limits.body holds in an app that Hono has mounted, but not for its stream", async (start) => {
    const inner = new Hono()
      .post("/text", async (c) => c.text(await c.req.text()))
      .post("/clone", async (c) => c.text(await c.req.raw.clone().text()))
      .post("/stream", async (c) => c.text(await new Response(c.req.raw.body).text()));
    const { askAlone } = await start(
      new Hono().mount("/in", inner.onError((_, c) => c.text("", 500)).fetch).fetch,
      FOUR_BYTES,
    );
    for (const path of ["/in/text", "/in/clone"]) {
      assert.equal((await askAlone(post(`POST ${path}`, "1234"))).body, "1234");
      assert.equal((await askAlone(post(`POST ${path}`, "12345"))).status, 413);
    }
    assert.equal((await askAlone(post("POST /in/stream", "12345"))).body, "12345");
  });
}
