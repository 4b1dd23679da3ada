import assert from "node:assert/strict";
import { Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { streamSSE } from "hono/streaming";
import { test } from "node:test";
import { fetchHandler, MultipartData, postContent } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { deferred, toBytes, until } from "../support/wire.ts";
import { head, inBothModes } from "./fetch_modes.ts";

/** A stream that yields `piece` when `isBusy`, and otherwise nothing, and counts how often it is cancelled. */
function endless(isBusy) {
  const seen = { pulls: 0, cancels: 0 };
  const stream = new ReadableStream({
    pull: (controller) =>
      void (isBusy &&
        (seen.pulls++, controller.enqueue(new Uint8Array(65536)))),
    cancel: () => void seen.cancels++,
  });
  return { seen, stream };
}

inBothModes("a Hono app serves routes, JSON, forms, cookies and events", async (start) => {
  const headerSeen = deferred();
  const app = new Hono()
    .get("/items/:id", (c) => c.json({ id: c.req.param("id"), q: c.req.query("q"), who: getCookie(c, "who") }))
    .post("/json", async (c) => c.json(await c.req.json(), 201))
    .post("/form", async (c) => c.text(await (await c.req.parseBody()).file.text()))
    .get("/login", (c) => (setCookie(c, "a", "1", { expires: new Date(0) }), setCookie(c, "b", "2"), c.redirect("/")))
    .get("/events", (c) => streamSSE(c, (events) => headerSeen.promise.then(() => events.writeSSE({ data: "hi" }))))
    .get("/address", (c) => c.text(c.env.req.remoteAddress.hostname));
  const { server, ask, errors, wire } = await start(app.fetch);

  const item = await ask(head("GET /items/7?q=a%20b", "Cookie: who=me\r\n"));
  assert.deepEqual([JSON.parse(item.body), item.get("content-length")], [{
    id: "7",
    q: "a b",
    who: "me",
  }, "31"]);
  const created = await ask(head("POST /json", "Content-Length: 7\r\n") + '{"a":1}');
  assert.deepEqual([created.status, created.body], [201, '{"a":1}']);
  assert.equal(await postContent(`${server.url}/form`, new MultipartData().add("file", "thé", "a.txt")), "thé");
  const cookies = (await ask(head("GET /login"))).fields.filter(([name]) => name === "set-cookie");
  assert.deepEqual(cookies.map(([, value]) => value), [
    "a=1; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
    "b=2; Path=/",
  ]);
  await wire.send(head("GET /events"));
  headerSeen.resolve(await wire.hasMore());
  const events = await wire.message();
  assert.deepEqual([events.body, events.get("transfer-encoding")], ["data: hi\n\n", "chunked"]);
  assert.equal((await ask(head("GET /address"))).body, "127.0.0.1");
  assert.equal((await ask(head("GET /nowhere"))).status, 404);
  assert.deepEqual(errors, []);
});

inBothModes("the URL has the connection's scheme and the request's host", async (start) => {
  const echoUrl = (request) => new Response(request.url);
  const { ask } = await start(echoUrl);
  assert.equal((await ask(head("GET //other.test/caf\xc3\xa9?x"))).body, "http://site.test//other.test/caf%C3%A9?x");
  assert.equal((await ask(head("GET https://far.test/a"))).body, "http://far.test/a");
  assert.equal((await ask(head("OPTIONS *"))).body, "http://site.test/");
  assert.equal((await ask("GET /a/%2e./b\\c?'` HTTP/1.1\r\nHost: A.test:80\r\n\r\n")).body, "http://a.test/b/c?%27`");
  assert.equal((await ask("GET / HTTP/1.0\r\n\r\n")).body, "http://localhost/");
  const secure = await start(echoUrl, { tls: certificates().server });
  assert.equal((await secure.ask(head("GET /"))).body, "https://site.test/");
});

inBothModes("what cannot be a Request is refused before the handler runs", async (start) => {
  const { ask } = await start(() => assert.fail("the handler ran"));
  assert.equal((await ask(head("TRACE /"))).status, 501);
  const badHost = await ask("GET / HTTP/1.1\r\nHost: a:99999\r\n\r\n");
  assert.deepEqual([badHost.status, /Host "a:99999"/.test(badHost.body)], [400, true]);
  for (const target of ["http://a:99999/", "http://me:secret@a/"]) {
    assert.match((await ask(head(`GET ${target}`))).body, /for the target/);
  }
});

inBothModes("field values stay bytes in both directions", async (start) => {
  const { ask } = await start(({ headers }) => new Response(null, { headers: { "x-back": headers.get("x-raw") } }));
  assert.equal((await ask(head("GET /", "X-Raw: \xc3\xa9\xff\r\n"))).get("x-back"), "\xc3\xa9\xff");
});

inBothModes("bodies stream both ways at once, after 100 Continue", async (start) => {
  const { wire } = await start((request) => new Response(request.body));
  await wire.send(head("POST /", "Transfer-Encoding: chunked\r\nExpect: 100-continue\r\n"));
  assert.equal((await wire.head()).status, 100);
  assert.equal((await wire.head()).status, 200);
  for (const word of ["one", "two"]) {
    await wire.send(`3\r\n${word}\r\n`);
    assert.equal(await wire.take(8), `3\r\n${word}\r\n`);
  }
  await wire.send("0\r\n\r\n");
  assert.equal(await wire.take(5), "0\r\n\r\n");
});

inBothModes("limits.body bounds gathering, but not the stream", async (start) => {
  const { ask } = await start(async (request) => {
    if (request.method === "POST") return new Response(await request.text());
    return new Response(await new Response(request.body).text());
  }, { limits: { body: 4 } });
  assert.equal((await ask(head("PUT /", "Content-Length: 5\r\n") + "12345")).body, "12345");
  assert.equal((await ask(head("POST /", "Content-Length: 4\r\n") + "1234")).body, "1234");
  assert.equal((await ask(head("POST /", "Content-Length: 5\r\n") + "12345")).status, 413);
});

for (const isBusy of [true, false]) {
  inBothModes(`a ${isBusy ? "busy" : "quiet"} stream is cancelled once when the client leaves`, async (start) => {
    const { seen, stream } = endless(isBusy);
    const signal = deferred();
    const { server, wire } = await start((request) => (signal.resolve(request.signal), new Response(stream)));
    await wire.send(head("GET /"));
    assert.equal((await wire.head()).status, 200);
    wire.close();
    await until(() => server.connections === 0 && seen.cancels > 0);
    assert.deepEqual([seen.cancels, (await signal.promise).aborted], [1, true]);
    assert.ok(seen.pulls < 1000, `${seen.pulls} pieces were made for a client that read none`);
  });
}

inBothModes("a client that half-closes gets the whole stream", async (start) => {
  let count = 0;
  const pull = async (controller) => {
    await new Promise((resolve) => setTimeout(resolve, 10));
    return count < 3 ? controller.enqueue(toBytes(String(count++))) : controller.close();
  };
  const { wire } = await start(() => new Response(new ReadableStream({ pull })));
  await wire.end(head("GET /"));
  assert.equal((await wire.message()).body, "012");
});

inBothModes("HEAD gives the length of a known body, and cancels a stream", async (start) => {
  const { seen, stream } = endless(true);
  const { wire, ask } = await start(({ url }) => new Response(url.endsWith("/endless") ? stream : "four"));
  await wire.send(head("HEAD /"), head("HEAD /endless"));
  assert.equal((await wire.head()).get("content-length"), "4");
  assert.equal((await wire.head()).status, 200);
  assert.equal((await ask(head("GET /"))).body, "four");
  await until(() => seen.cancels === 1);
});

inBothModes("a failing handler gives 500, and a failing stream does not look complete", async (start) => {
  const failure = new Error("secret");
  const midway = deferred();
  const { wire, ask, errors } = await start(({ url }) => {
    if (url.endsWith("/throw")) throw failure;
    return url.endsWith("/text") ? "not a Response" : new Response(new ReadableStream({ pull: () => midway.promise }));
  });
  assert.equal((await ask(head("GET /throw"))).body, "Internal Server Error");
  assert.equal((await ask(head("GET /text"))).status, 500);
  await wire.send(head("GET /stream"));
  assert.equal((await wire.head()).status, 200);
  midway.reject(failure);
  assert.equal(await wire.rest(), "");
  assert.deepEqual(errors.map((error) => error.code ?? error), [failure, "BAD_HANDLER", failure]);
});

test("an app in place of its fetch is refused, as is a bad option", () => {
  assert.throws(() => fetchHandler(new Hono()), { code: "BAD_HANDLER", message: /app\.fetch/ });
  assert.throws(() => fetchHandler(new Hono().fetch, { lightweight: "false" }), { code: "BAD_OPTION" });
});
