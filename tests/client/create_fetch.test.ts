import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { CookieJar, createFetch } from "../../mod.ts";
import { runProgram } from "../support/server.ts";
import { toText, until } from "../support/wire.ts";
import { clientFor, endless, failure, head, loopback, origin, redirect, reply } from "./helpers.ts";

const fetchFor = (t, options) => createFetch(clientFor(t, options));
const hash = (name, text, encoding = "base64") => `${name}-${createHash(name).update(text).digest(encoding)}`;

async function causeOf(promise) {
  const error = await failure(promise);
  assert.deepEqual([error.constructor, error.message], [TypeError, "fetch failed"]);
  return error.cause.code;
}

test("a network failure is a TypeError whose cause is netkit's error", async (t) => {
  const server = await origin(t, ({ url }, wire) => {
    if (url === "/silent") return undefined;
    if (url === "/closed") return void wire.close();
    return url === "/moved" ? redirect(302, "/") : "nonsense\r\n\r\n";
  });
  const fetch = fetchFor(t);
  assert.equal(await causeOf(fetch(`${server.url}/closed`)), "READ_ABORTED");
  assert.match(await causeOf(fetch(server.url)), /^BAD_/);
  assert.equal(await causeOf(fetch(`${server.url}/moved`, { redirect: "error" })), "UNWANTED_REDIRECT");
  assert.equal(await causeOf(fetchFor(t, { timeout: 20 })(`${server.url}/silent`)), "READ_TIMEOUT");
  assert.equal(await causeOf(fetch("ftp://site.test/")), "BAD_URL");
});

test("so is a failure in the middle of a body, however that is read", async (t) => {
  const server = await origin(t, (_, wire) => wire.end(head(200, { "Content-Length": 9 }) + "half"));
  const drain = (response) => response.body.pipeTo(new WritableStream());
  for (const read of [(response) => response.text(), (response) => response.clone().arrayBuffer(), drain]) {
    assert.equal(await causeOf(read(await fetchFor(t)(server.url))), "READ_ABORTED");
  }
});

test("a mistake in the arguments is a TypeError that says what is wrong, and sends nothing", async (t) => {
  const server = await origin(t);
  const inits = [{ method: "trace" }, { method: "a b" }, { body: "a" }, { cache: "no" }, { headers: [["a"]] }, "init"];
  const withLogin = server.url.replace("//", "//me:secret@");
  for (const args of [["/relative"], [withLogin], ...inits.map((init) => [server.url, init])]) {
    const error = await failure(fetchFor(t)(...args));
    assert.deepEqual([error.constructor, error.cause.name], [TypeError, "ValueError"]);
    assert.match(error.message, /^Cannot (?!.*secret)/);
  }
  assert.equal(server.wires.length, 0);
  assert.throws(() => createFetch({ timeout: "soon" }), { name: "ValueError", code: "BAD_OPTION" });
});

test("an abort gives its reason, before the call, during it and in the body", async (t) => {
  const server = await origin(t, ({ url }) => url === "/silent" ? undefined : url === "/open" ? head(200) : reply());
  const fetch = fetchFor(t);
  const reason = new RangeError("enough");
  const source = endless();
  const early = { method: "PUT", body: source.stream, signal: AbortSignal.abort(reason) };
  assert.equal(await failure(fetch(server.url, early)), reason);
  assert.deepEqual(source.cancelled, [reason]);
  assert.equal(await failure(fetch("data:,a", { signal: early.signal })), reason);
  for (const [index, path] of ["/silent", "/open", "/whole"].entries()) {
    const controller = new AbortController();
    const answer = fetch(server.url + path, { signal: controller.signal });
    await (path === "/silent" ? until(() => server.requests.length > index) : answer);
    controller.abort(reason);
    assert.equal(await failure(answer.then((response) => response.text())), reason);
  }
});

test("it follows 20 redirects, unless its client was given another number", async (t) => {
  const server = await origin(t, ({ url }) => url === "/0" ? reply() : redirect(302, `/${url.slice(1) - 1}`));
  assert.equal((await createFetch()(`${server.url}/20`)).url, `${server.url}/0`);
  assert.equal((await fetchFor(t)(`${server.url}/20`)).status, 200);
  assert.equal(await causeOf(fetchFor(t)(`${server.url}/21`)), "TOO_MANY_REDIRECTS");
  assert.equal(await causeOf(createFetch({ maxRedirects: 5 })(`${server.url}/6`)), "TOO_MANY_REDIRECTS");
});

test("it shares its client's fields, cookies and pool, and outlives close()", async (t) => {
  const server = await origin(t, () => reply("ok", { "Set-Cookie": "a=1" }));
  const client = clientFor(t, { cookies: new CookieJar(), headers: { Accept: "text/html" } });
  const fetch = createFetch(client);
  await client.getContent(server.url);
  await (await fetch(server.url)).text();
  client.close();
  await (await fetch(server.url, { credentials: "omit" })).text();
  assert.deepEqual(server.requests.slice(1).map(({ get, connection }) => [get("accept"), get("cookie"), connection]), [
    ["text/html", "a=1", 0],
    ["text/html", undefined, 1],
  ]);
});

test("fields that belong to another request's connection are not sent", async (t) => {
  const server = await origin(t);
  const headers = { Host: "other.test", "Content-Length": "99", "Transfer-Encoding": "chunked" };
  await fetchFor(t)(server.url, { method: "PUT", body: "four", headers });
  const body = new Blob(["four"]).stream();
  await fetchFor(t)(server.url, { method: "PUT", body, headers: { "Content-Length": "4" } });
  for (const { get } of server.requests) {
    assert.deepEqual(Object.keys(headers).map(get), [`127.0.0.1:${server.port}`, "4", undefined]);
  }
});

test("a cache mode, a condition and a range add the standard's fields", async (t) => {
  const server = await origin(t);
  for (
    const [init, expected] of [
      [{}, [undefined, undefined, "gzip, deflate, br"]],
      [{ cache: "no-store" }, ["no-cache", "no-cache", "gzip, deflate, br"]],
      [{ cache: "no-cache", headers: { Range: "bytes=1-" } }, ["max-age=0", undefined, "identity"]],
      [{ headers: { "If-None-Match": '"a"', "Cache-Control": "own" } }, ["own", "no-cache", "gzip, deflate, br"]],
    ]
  ) {
    await fetchFor(t)(server.url, init);
    assert.deepEqual(["cache-control", "pragma", "accept-encoding"].map(server.requests.at(-1).get), expected);
  }
});

test("a response and its clone are basic, with immutable headers as they were sent", async (t) => {
  const packed = gzipSync("text");
  const server = await origin(t, () => reply(packed, { "Content-Encoding": "gzip" }));
  const response = await fetchFor(t)(server.url);
  for (const each of [response.clone(), response]) {
    for (const change of ["set", "append", "delete"]) assert.throws(() => each.headers[change]("a", "b"), TypeError);
    assert.deepEqual([each.type, [...each.headers], await each.text()], [
      "basic",
      [["content-encoding", "gzip"], ["content-length", String(packed.length)]],
      "text",
    ]);
    assert.doesNotThrow(() => new Headers(each.headers).set("a", "b"));
  }
});

test("the body is a byte stream, and cancelling it frees the connection", async (t) => {
  const server = await origin(t, ({ url }) => url === "/open" ? head(200) : reply("abcde"));
  const transport = loopback();
  const fetch = fetchFor(t, { transport });
  const reader = (await fetch(server.url)).body.getReader({ mode: "byob" });
  const pieces = [];
  for (let read; !(read = await reader.read(new Uint8Array(2))).done;) pieces.push(toText(read.value));
  assert.deepEqual(pieces, ["ab", "cd", "e"]);
  const open = (await fetch(`${server.url}/open`)).body.getReader();
  const pending = open.read();
  await open.cancel();
  assert.equal((await pending).done, true);
  await until(() => transport.open.size === 0);
});

test("a body that is dropped unread frees its connection once it is collected", async (t) => {
  const { stdout } = await runProgram(
    t,
    `import { setFlagsFromString } from "node:v8";
    import { runInNewContext } from "node:vm";
    const collect = globalThis.Bun ? () => Bun.gc(true) : (setFlagsFromString("--expose-gc"), runInNewContext("gc"));
    let left = 0;
    const server = await netkit.serve({ port: 0 }, (req, res) => {
      req.signal.onabort = () => left++;
      res.write("more to come");
    });
    const fetch = netkit.createFetch();
    const kept = await fetch(server.url);
    for (let i = 0; i < 5; i++) await fetch(server.url).then(() => {});
    await wire.until(() => (collect(), left >= 3));
    console.log(wire.toText((await kept.body.getReader().read()).value));
    await server.close({ timeout: 0 });`,
  );
  assert.equal(stdout, "more to come\n");
});

test("integrity is checked by the strongest hash, on the decoded body", async (t) => {
  const server = await origin(t, () => reply(gzipSync("text"), { "Content-Encoding": "gzip" }));
  const fetch = fetchFor(t);
  for (
    const integrity of [
      hash("sha256", "text"),
      hash("sha512", "text", "base64url"),
      ` ${hash("sha256", "other")}\n${hash("sha384", "other")} ${hash("sha384", "text")}?option`,
      hash("md5", "other"),
    ]
  ) assert.equal(await (await fetch(server.url, { integrity })).text(), "text");
  for (
    const integrity of [hash("sha256", "other"), `${hash("sha256", "text")} ${hash("sha512", "other")}`, "sha256-"]
  ) {
    assert.equal(await causeOf(fetch(server.url, { integrity })), "BAD_INTEGRITY");
    assert.equal(await causeOf(fetch("data:,text", { integrity })), "BAD_INTEGRITY");
  }
  const integrity = hash("sha256", "text");
  assert.equal(await causeOf(fetchFor(t, { limits: { body: 3 } })(server.url, { integrity })), "BODY_TOO_LARGE");
});

test("a data: URL is read as the standard says", async (t) => {
  for (
    const [url, type, text] of [
      ["data:,a%20b%ff%?c#d", "text/plain;charset=US-ASCII", "a b\xff%?c"],
      ["data:;charset=utf-8,é", "text/plain;charset=utf-8", "\xc3\xa9"],
      ["DATA:Image/PNG ; BASE64,Y W%0AI", "image/png", "ab"],
      ['data:a/b; C="d e";f,a,b', 'a/b;c="d e"', "a,b"],
      ["data:nonsense;base64,", "text/plain;charset=US-ASCII", ""],
    ]
  ) {
    const response = await fetchFor(t)(url);
    assert.deepEqual([response.headers.get("content-type"), toText(await response.arrayBuffer())], [type, text]);
  }
  for (const url of ["data:text/plain", "data:;base64,a"]) assert.equal(await causeOf(fetchFor(t)(url)), "BAD_URL");
});
