import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { CookieJar } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { httpProxy } from "../support/proxies.ts";
import { scriptedServer, toText, until } from "../support/wire.ts";
import { clientFor, endless, failure, head, loopback, origin, redirect, reply } from "./helpers.ts";

test("fetch is bound, and gives a standard Response", async (t) => {
  const server = await origin(t, () => reply('{"a":1}', { "Set-Cookie": ["a=1", "b=2"], "X-Odd": "\xe9" }, 201));
  const { fetch } = clientFor(t);
  const response = await fetch(new URL(`${server.url}/a#b`));
  assert.ok(response instanceof Response);
  for (const each of [response.clone(), response]) {
    assert.deepEqual([each.status, each.statusText, each.url, each.redirected], [
      201,
      "Reason",
      `${server.url}/a`,
      false,
    ]);
    assert.deepEqual([each.headers.getSetCookie(), each.headers.get("x-odd")], [["a=1", "b=2"], "\xe9"]);
    assert.deepEqual(await each.json(), { a: 1 });
  }
});

test("fetch uses the client's proxy, TLS, headers, cookies and pool", async (t) => {
  const { ca, server: tls } = certificates();
  const [server, proxy] = [await origin(t, () => reply("ok", { "Set-Cookie": "a=1" }), { tls }), await httpProxy(t)];
  const client = clientFor(t, { proxy: proxy.url, tls: { ca }, cookies: new CookieJar(), headers: { "X-Key": "k" } });
  await (await client.fetch(server.url)).text();
  await client.getContent(server.url);
  await (await client.fetch(new Request(server.url))).text();
  await (await client.fetch(server.url, { credentials: "omit" })).text();
  assert.deepEqual(server.requests.map((request) => request.get("cookie")), [undefined, "a=1", "a=1", undefined]);
  assert.deepEqual([proxy.requests.length, server.requests[0].get("x-key")], [1, "k"]);
});

test("fetch drops Content-Encoding and Content-Length only when it has decoded the body", async (t) => {
  const server = await origin(
    t,
    ({ url }) => reply(url === "/gzip" ? gzipSync("text") : "text", { "Content-Encoding": url.slice(1) }),
  );
  for (const [coding, fields] of [["gzip", []], ["other", [["content-encoding", "other"], ["content-length", "4"]]]]) {
    const response = await clientFor(t).fetch(`${server.url}/${coding}`);
    assert.deepEqual([[...response.headers], await response.text()], [fields, "text"]);
  }
});

test("fetch takes a Request, and init wins over it", async (t) => {
  const server = await origin(t, ({ url }) => url === "/moved" ? redirect(307, "/") : reply());
  const { fetch } = clientFor(t);
  const make = (path = "/") => new Request(server.url + path, { method: "PUT", body: "data", headers: { A: "1" } });
  const seen = () => {
    const { method, body, get } = server.requests.at(-1);
    return [method, body, get("content-length"), get("a")];
  };
  await fetch(make("/moved"));
  assert.deepEqual(seen(), ["PUT", "data", "4", "1"]);
  await fetch(make(), { method: "post", body: "other", headers: [["B", "2"]] });
  assert.deepEqual(seen(), ["POST", "other", "5", undefined]);
});

test("fetch gives each body the type that the standard does, and keeps a Request's", async (t) => {
  const server = await origin(t);
  const { fetch } = clientFor(t);
  const form = new FormData();
  form.append("a", "1");
  for (
    const [body, type] of [
      ["text", /^text\/plain;charset=utf-8$/i],
      [new URLSearchParams("a=1"), /^application\/x-www-form-urlencoded/],
      [new Blob(["a"], { type: "image/png" }), /^image\/png$/],
      [form, /^multipart\/form-data; boundary=/],
      [Uint8Array.of(1), /^none$/],
    ]
  ) {
    await fetch(server.url, { method: "POST", body });
    assert.match(server.requests.at(-1).get("content-type") ?? "none", type);
    const request = new Request(server.url, { method: "POST", body });
    await fetch(request);
    assert.equal(server.requests.at(-1).get("content-type") ?? null, request.headers.get("content-type"));
  }
});

test("fetch streams both ways", async (t) => {
  const server = await scriptedServer(t, async (wire) => {
    await wire.head();
    await wire.send(head(200, { "Transfer-Encoding": "chunked" }));
    for (;;) await wire.send(await wire.through("!\r\n"));
  });
  let input;
  const body = new ReadableStream({ start: (controller) => input = controller });
  const send = (text) => input.enqueue(new TextEncoder().encode(text));
  send("one!");
  const transport = loopback();
  const response = await clientFor(t, { transport }).fetch(
    new Request(server.url, { method: "POST", body, duplex: "half" }),
  );
  const reader = response.body.getReader();
  assert.equal(toText((await reader.read()).value), "one!");
  send("two!");
  assert.equal(toText((await reader.read()).value), "two!");
  await reader.cancel();
  await until(() => transport.open.size === 0);
});

test("fetch follows, returns or refuses a redirect, as asked", async (t) => {
  const server = await origin(t, ({ index }) => index === 1 ? reply() : redirect(302, "/"));
  const { fetch } = clientFor(t);
  const followed = await fetch(server.url);
  assert.deepEqual([followed.status, followed.redirected], [200, true]);
  assert.equal((await fetch(server.url, { redirect: "manual" })).headers.get("location"), "/");
  await assert.rejects(fetch(new Request(server.url, { redirect: "error" })), { code: "UNWANTED_REDIRECT" });
});

test("fetch gives no body for HEAD, 204, 205 and 304, and takes any final status", async (t) => {
  const server = await origin(t, ({ url }) => reply("", {}, url.slice(1)));
  const { fetch } = clientFor(t);
  for (const [method, status] of [["HEAD", 200], ["GET", 204], ["GET", 205], ["GET", 304]]) {
    assert.equal((await fetch(`${server.url}/${status}`, { method })).body, null);
  }
  const odd = await fetch(`${server.url}/999`);
  assert.deepEqual([odd.status, odd.ok, odd.clone().status], [999, false, 999]);
});

test("a signal in init or in a Request aborts the body too", async (t) => {
  const server = await origin(t, () => head(200));
  const { fetch } = clientFor(t);
  for (
    const start of [(signal) => fetch(server.url, { signal }), (signal) => fetch(new Request(server.url, { signal }))]
  ) {
    const controller = new AbortController();
    const text = failure((await start(controller.signal)).text());
    controller.abort();
    assert.equal((await text).name, "AbortError");
  }
});

test("fetch cancels a stream that it could not send", async (t) => {
  const error = new Error("no route");
  const source = endless();
  const { fetch } = clientFor(t, { transport: { connect: () => Promise.reject(error) } });
  assert.equal(await failure(fetch("http://site.test/", { method: "POST", body: source.stream })), error);
  assert.deepEqual(source.cancelled, [error]);
});

test("fetch cancels a stream whose signal has aborted already", async (t) => {
  const server = await origin(t);
  const reason = new RangeError("enough");
  const source = endless();
  const init = { method: "POST", body: source.stream, signal: AbortSignal.abort(reason) };
  assert.equal(await failure(clientFor(t).fetch(server.url, init)), reason);
  assert.deepEqual(source.cancelled, [reason]);
});

test("fetch refuses what it cannot honour", async (t) => {
  const server = await origin(t);
  const used = new Request(server.url, { method: "POST", body: "a" });
  await used.text();
  for (
    const args of [
      [used],
      ["/relative"],
      ...[{ body: "a" }, { redirect: "no" }, { integrity: "sha256-AA" }].map((init) => [server.url, init]),
    ]
  ) {
    await assert.rejects(clientFor(t).fetch(...args), { name: "ValueError" });
  }
  assert.equal(server.wires.length, 0);
});
