import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { CookieJar } from "../../mod.ts";
import { scriptedServer } from "../support/wire.ts";
import { clientFor, head, loopback, MIB, origin, pieces, redirect, reply, scratchFolder, utf8 } from "./helpers.ts";

/** A server that answers its first request with a redirect. */
const redirecting = (t, status, location, options) =>
  origin(t, ({ index }) => index === 0 ? redirect(status, location) : reply(), options);

test("each status changes the method and the body as browsers do", async (t) => {
  const becomesGet = { 301: ["POST"], 302: ["POST"], 303: ["POST", "PUT", "DELETE"], 307: [], 308: [] };
  for (const [status, methods] of Object.entries(becomesGet)) {
    for (const method of ["POST", "PUT", "DELETE"]) {
      const server = await redirecting(t, status, "/next");
      const headers = { "Content-Type": "a/b", "Content-Language": "en", "X-Kept": "1" };
      const response = await clientFor(t).request(server.url, { method, headers, body: "data" });
      const next = server.requests[1];
      const contentFields = next.fields.filter(([name]) => name.startsWith("Content-")).length;
      const expected = methods.includes(method) ? ["GET", "", 0] : [method, "data", 3];
      assert.deepEqual([next.method, next.body, contentFields], expected, `${status} ${method}`);
      assert.deepEqual([response.url, next.get("x-kept"), next.connection], [`${server.url}/next`, "1", 0]);
    }
  }
});

test("HEAD stays HEAD after a 303", async (t) => {
  const server = await origin(t, ({ index }) => index ? head(200) : head(303, { Location: "/next" }));
  await clientFor(t).head(server.url);
  assert.equal(server.requests[1].line, "HEAD /next HTTP/1.1");
});

test("Location may be relative, and hold raw bytes or spaces", async (t) => {
  for (
    const [location, target] of [
      ["c", "/a/c"],
      ["../c?d#e", "/c?d"],
      ["?x", "/a/b?x"],
      [utf8("/é ü?€"), "/%C3%A9%20%C3%BC?%E2%82%AC"],
      ["/\xe9", "/%E9"],
      ["/%2F", "/%2F"],
    ]
  ) {
    const server = await redirecting(t, 302, location);
    await clientFor(t).get(`${server.url}/a/b?q`, { target: "/verbatim" });
    assert.equal(server.requests[1].url, target);
  }
  const other = await origin(t);
  const server = await redirecting(t, 302, utf8(`//münchen.test:${other.port}`));
  const response = await clientFor(t, { transport: loopback() }).get(server.url);
  assert.equal(response.url, `http://xn--mnchen-3ya.test:${other.port}/`);
});

test("only http and https are followed", async (t) => {
  for (const location of ["file:///nothing", "ftp://localhost/", "data:,a", "http://["]) {
    const server = await redirecting(t, 302, location);
    await assert.rejects(clientFor(t).get(server.url), { code: "BAD_REDIRECT" });
  }
});

test("a 3xx that leads nowhere is returned", async (t) => {
  for (const answer of [reply("moved", {}, 302), redirect(302, ""), redirect(300, "/a"), redirect(305, "/a")]) {
    const server = await origin(t, () => answer);
    assert.deepEqual([await clientFor(t).getContent(server.url), server.requests.length], ["moved", 1]);
  }
});

test("maxRedirects is 5; 0 returns the 3xx, and running past any other limit throws", async (t) => {
  const server = await origin(t, ({ url }) => url === "/0" ? reply() : redirect(302, `/${url.slice(1) - 1}`));
  const client = clientFor(t);
  const tooMany = { name: "HttpRequestError", code: "TOO_MANY_REDIRECTS", status: 302 };
  assert.equal(await client.getContent(`${server.url}/5`), "ok");
  await assert.rejects(client.get(`${server.url}/6`), tooMany);
  await assert.rejects(client.get(`${server.url}/2`, { maxRedirects: 1 }), tooMany);
  const response = await client.get(`${server.url}/1`, { maxRedirects: 0 });
  assert.deepEqual([response.status, await response.text()], [302, "moved"]);
});

test("a redirect with a large body does not keep its place in the pool", async (t) => {
  const server = await origin(t, ({ index }) => index ? reply() : head(302, { Location: "/a", "Content-Length": MIB }));
  assert.equal(await clientFor(t, { maxConnections: 1 }).getContent(server.url), "ok");
});

test("credentials, cookies and Host stay with the first origin, and do not come back", async (t) => {
  const secrets = { Cookie: "a=1", Host: "custom.test", "Proxy-Authorization": "Basic eDp5" };
  for (const elsewhere of ["other host", "other port"]) {
    const answer = ({ url }) => url === "/end" ? reply() : redirect(307, next[url]);
    const [first, second] = [await origin(t, answer), await origin(t, answer)];
    const away = elsewhere === "other port" ? second.url : `http://other.test:${first.port}`;
    const next = { "/": "/same", "/same": `${away}/away`, "/away": `${first.url}/end` };
    await clientFor(t, { headers: secrets, transport: loopback() }).get(first.url.replace("//", "//me:pw@"));
    const seen = Object.fromEntries([...first.requests, ...second.requests].map((request) => [request.url, request]));
    assert.deepEqual(seen["/same"].fields, seen["/"].fields);
    assert.equal(seen["/same"].get("authorization"), `Basic ${btoa("me:pw")}`);
    for (const [path, url] of [["/away", away], ["/end", first.url]]) {
      assert.deepEqual(seen[path].fields.map(([name]) => name), ["Host", "User-Agent", "Accept-Encoding"]);
      assert.equal(seen[path].get("host"), new URL(url).host);
    }
  }
});

test("socketPath stays with the first origin", async (t) => {
  const path = join(scratchFolder(t), "socket");
  const other = await origin(t, () => reply("over TCP"));
  const local = await origin(t, ({ index }) => redirect(302, index ? other.url : "/same"), { path });
  assert.equal(await clientFor(t).getContent("http://localhost/", { socketPath: path }), "over TCP");
  assert.equal(local.requests.length, 2);
});

test("a one-shot body that would have to be resent is an error", async (t) => {
  const [resending, dropping] = [await redirecting(t, 307, "/a"), await redirecting(t, 303, "/a")];
  const expected = { name: "HttpRequestError", code: "BODY_NOT_REPLAYABLE", status: 307 };
  await assert.rejects(clientFor(t).post(resending.url, pieces("a")), expected);
  assert.equal(resending.requests.length, 1);
  assert.equal(await clientFor(t).postContent(dropping.url, pieces("a")), "ok");
});

test("a one-shot body that Expect held back follows a 307", async (t) => {
  const target = await origin(t, ({ body }) => reply(body));
  const first = await scriptedServer(t, async (wire) => (await wire.head(), wire.send(redirect(307, target.url))));
  const headers = { Expect: "100-continue" };
  assert.equal(await clientFor(t).postContent(first.url, pieces("data"), { headers }), "data");
});

test("a jar takes the cookies of every hop, and gives each hop its own", async (t) => {
  const server = await origin(t, ({ url }) =>
    ({
      "/login": redirect(302, at("api.site.test", "/api"), {
        "Set-Cookie": ["host=1", "wide=2; Domain=site.test", "tld=3; Domain=test", "alien=4; Domain=other.test"],
      }),
      "/api": redirect(302, at("other.test", "/other"), { "Set-Cookie": "wide=; Domain=site.test; Max-Age=0" }),
      "/other": redirect(302, at("www.site.test", "/home")),
    })[url] ?? reply());
  const at = (host, path) => `http://${host}:${server.port}${path}`;
  const client = clientFor(t, { cookies: new CookieJar(), transport: loopback() });
  await client.get(at("www.site.test", "/login"));
  for (const options of [{ headers: { Cookie: "own=0" } }, { headers: { Cookie: null } }, { cookies: null }]) {
    await client.get(at("www.site.test", "/"), options);
  }
  assert.deepEqual(
    server.requests.map((request) => request.get("cookie")),
    [undefined, "wide=2", undefined, "host=1", "own=0; host=1", undefined, undefined],
  );
});

test("without a jar no cookie is kept", async (t) => {
  const server = await origin(t, ({ index }) => index ? reply() : redirect(302, "/a", { "Set-Cookie": "a=1" }));
  await clientFor(t).get(server.url);
  assert.equal(server.requests[1].get("cookie"), undefined);
});
