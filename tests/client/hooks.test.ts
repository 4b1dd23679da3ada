import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { AsyncHttpClient, CookieJar, createFetch, MultipartData } from "../../mod.ts";
import { httpProxy } from "../support/proxies.ts";
import { deferred, sleep } from "../support/wire.ts";
import {
  clientFor,
  failure,
  head,
  MIB,
  origin,
  pieces,
  redirect,
  reply,
  scratchFolder,
  watchedController,
} from "./helpers.ts";

test("hooks see every request of a call: redirects, challenges and retries", async (t) => {
  const answers = [redirect(303, "/b"), reply("", { "WWW-Authenticate": "Basic" }, 401), reply("", {}, 503)];
  const server = await origin(t, ({ index }) => answers[index] ?? reply());
  const seen = [];
  const client = clientFor(t, {
    login: { user: "a", password: "b" },
    retry: { limit: 1, maxDelay: 1 },
    onRequest: ({ method, url, fields }) => seen.push(`${method} ${url} ${fields.has("authorization")}`),
    onResponse: ({ status }) => seen.push(status),
  });
  assert.equal(await client.postContent(`${server.url}/a#part`, "x"), "ok");
  const [bare, authorized] = [false, true].map((has) => `GET ${server.url}/b ${has}`);
  assert.deepEqual(seen, [`POST ${server.url}/a false`, 303, bare, 401, authorized, 503, authorized, 200]);
});

test("onRequest sees the fields that go out and the body, and by looking changes nothing", async (t) => {
  const server = await origin(t);
  const cookies = new CookieJar();
  cookies.set("a=1", server.url);
  const client = clientFor(t, { cookies, headers: { "x-First": "1", "User-Agent": null } });
  for (
    const [options, body] of [
      [() => ({}), ""],
      [() => ({ method: "POST", json: [1] }), "[1]"],
      [() => ({ method: "PUT", body: Uint8Array.of(1), headers: { Host: "h", Range: "x" } }), Uint8Array.of(1)],
      [() => ({ method: "PUT", body: new Blob(["x"], { type: "a/b" }) }), undefined],
      [() => ({ method: "PUT", body: "x", headers: { "Content-Length": null } }), "x"],
    ]
  ) {
    let seen;
    await client.getContent(server.url, options());
    await client.request(server.url, options());
    await client.request(server.url, { ...options(), onRequest: (request) => seen = request });
    const [without, hooked] = server.requests.slice(-2);
    assert.equal(hooked.raw, without.raw);
    assert.deepEqual([[...seen.fields], seen.body], [hooked.fields, body]);
    assert.equal(seen.headers, seen.fields);
  }
  await client.post(server.url, new MultipartData({ a: "b" }), { onRequest() {} });
  assert.equal(server.requests.at(-1).get("content-type").match(/boundary=/g).length, 1);
  assert.equal(await client.postContent(server.url, pieces("a"), { onRequest() {} }), "ok");
});

test("what onRequest sets and deletes holds for that request alone", async (t) => {
  const other = await origin(t);
  const server = await origin(t, () => redirect(302, other.url));
  const client = clientFor(t, {
    headers: { "X-Kept": "1" },
    async onRequest({ url, fields }) {
      await sleep(1);
      if (!url.startsWith(server.url)) return;
      fields.add("X-Key", "secret").set("Accept-Encoding", null).delete("user-agent");
      fields.delete("x-kept");
    },
  });
  for (const _ of [1, 2]) await client.getContent(server.url);
  const namesOf = ({ fields }) => fields.map(([name]) => name).join();
  assert.deepEqual(server.requests.map(namesOf), ["Host,X-Key", "Host,X-Key"]);
  assert.equal(namesOf(other.requests[1]), "Host,User-Agent,Accept-Encoding,X-Kept");
});

test("a field that a hook sets is checked like any other", async (t) => {
  const server = await origin(t);
  const client = clientFor(t);
  for (
    const [name, value, code] of [
      ["X-A", "a\r\nX-Admin: yes", "BAD_FIELD_VALUE"],
      ["X A", "a", "BAD_FIELD_NAME"],
      ["Content-Length", "1", "CONTENT_LENGTH_MISMATCH"],
    ]
  ) {
    await assert.rejects(client.post(server.url, "abc", { onRequest: ({ fields }) => fields.set(name, value) }), {
      code,
    });
  }
  const onRequest = ({ fields }) => fields.set("Transfer-Encoding", "chunked");
  await assert.rejects(client.post(server.url, "abc", { onRequest }), { name: "ValueError" });
  await assert.rejects(client.get(server.url, { onRequest: (request) => request.url = "/other" }), TypeError);
  assert.equal(server.requests.length, 0);
});

test("onRequest is not shown the proxy's password, and its own Proxy-Authorization goes to the proxy", async (t) => {
  const [server, proxy] = [await origin(t), await httpProxy(t, { login: "me:pw" })];
  let shown;
  const onRequest = ({ fields }) => shown = fields.has("proxy-authorization");
  assert.equal(
    await clientFor(t, { proxy: { url: proxy.url, auth: "me:pw" }, onRequest }).getContent(server.url),
    "ok",
  );
  assert.equal(shown, false);
  const authorize = ({ fields }) => fields.set("Proxy-Authorization", `Basic ${btoa("me:pw")}`);
  assert.equal(await clientFor(t, { proxy: proxy.url, onRequest: authorize }).getContent(server.url), "ok");
});

test("onResponse may change fields before the client acts on them", async (t) => {
  const server = await origin(t, (it) => it.url === "/" ? redirect(302, "/a", { "Set-Cookie": "a=1" }) : reply());
  const onResponse = ({ fields }) => fields.set("Location", "/b").delete("set-cookie");
  await clientFor(t, { onResponse, cookies: new CookieJar() }).getContent(server.url);
  assert.deepEqual([server.requests[1].url, server.requests[1].get("cookie")], ["/b", undefined]);
});

test("onResponse may gather a body, decoded, and the caller still gets it", async (t) => {
  const zipped = reply(gzipSync("hello"), { "Content-Encoding": "gzip" });
  const server = await origin(t, ({ url }) => url === "/" ? redirect(302, "/b") : zipped);
  const bodies = [];
  const onResponse = async (response) => bodies.push(await response.text());
  assert.equal(await clientFor(t, { onResponse }).getContent(server.url), "hello");
  assert.deepEqual(bodies, ["moved", "hello"]);
});

test("a body that onResponse has gathered, or begun to, can still be streamed, saved and fetched", async (t) => {
  const body = "x".repeat(200_000);
  const server = await origin(t, () => reply(body));
  const path = join(scratchFolder(t), "file");
  for (const onResponse of [(response) => response.readAll(), (response) => void response.text()]) {
    const client = clientFor(t, { onResponse });
    await client.downloadFile(server.url, path);
    const streamed = await new Response((await client.get(server.url)).bodyStream).text();
    const fetched = await (await createFetch(client)(server.url)).text();
    assert.deepEqual([readFileSync(path, "utf8"), streamed, fetched].map((text) => text === body), [true, true, true]);
  }
});

test("the rest of a body that onResponse has streamed from does not pass for the whole", async (t) => {
  const client = clientFor(t, { onResponse: (response) => response.read(new Uint8Array(1)) });
  const saving = client.downloadFile((await origin(t)).url, join(scratchFolder(t), "file"));
  await assert.rejects(saving, { code: "BODY_USED", message: /onResponse/ });
});

test("a hook that throws fails the call with that error, and keeps no connection", async (t) => {
  const server = await origin(t, ({ url }) => url === "/" ? reply() : head(200, { "Content-Length": 9 * MIB }));
  const client = clientFor(t, { maxConnections: 1 });
  const error = new Error("mine");
  assert.equal(await failure(client.get(server.url, { onRequest: () => Promise.reject(error) })), error);
  assert.equal(await failure(client.get(`${server.url}/large`, { onResponse: () => Promise.reject("text") })), "text");
  assert.equal(await client.getContent(server.url), "ok");
  assert.equal(server.requests.length, 2);
});

for (const name of ["onRequest", "onResponse"]) {
  test(`a signal or closing the client ends a call whose ${name} never returns`, async (t) => {
    const server = await origin(t);
    const client = clientFor(t);
    const stuck = async (options) => {
      const called = deferred();
      const hook = () => new Promise(() => called.resolve());
      const outcome = failure(client.get(server.url, { [name]: hook, ...options }));
      await called.promise;
      return { outcome };
    };
    const { signal, listeners, abort } = watchedController();
    const [aborted, closed] = [await stuck({ signal }), await stuck()];
    abort("enough");
    assert.deepEqual([await aborted.outcome, listeners.size], ["enough", 0]);
    client.close();
    assert.equal((await closed.outcome).code, "CLIENT_CLOSED");
  });
}

test("hooks run in the async context of their call, though calls share a connection and a clock", async (t) => {
  const server = await origin(t, ({ index }) => reply("", {}, index < 3 ? 503 : 200));
  const storage = new AsyncLocalStorage();
  const seen = [];
  const note = ({ url }) => seen.push(url.endsWith(`/${storage.getStore()}`));
  const client = clientFor(t, {
    maxConnections: 1,
    retry: { limit: 3, maxDelay: 20 },
    onRequest: note,
    onResponse: note,
  });
  await Promise.all(["a", "b", "c"].map((name) => storage.run(name, () => client.getContent(`${server.url}/${name}`))));
  assert.deepEqual(seen, Array(12).fill(true));
});

test("a call's hook replaces the client's, null removes it, and anything else is refused", async (t) => {
  const server = await origin(t);
  const seen = [];
  const client = clientFor(t, { onRequest: () => seen.push("client") });
  for (const onRequest of [undefined, () => seen.push("call"), null]) await client.get(server.url, { onRequest });
  await client.fetch(server.url);
  assert.deepEqual(seen, ["client", "call", "client"]);
  for (const name of ["onRequest", "onResponse"]) {
    assert.throws(() => new AsyncHttpClient({ [name]: [() => {}] }), { code: "BAD_OPTION", message: new RegExp(name) });
  }
});
