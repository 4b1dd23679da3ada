import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import * as netkit from "../../mod.ts";
import { clientFor, failure, head, loopback, origin, pieces, reply, scratchFolder, utf8 } from "./helpers.ts";

const { AsyncHttpClient, defUserAgent, HeaderFields } = netkit;
const names = (request) => request.fields.map(([name]) => name);

test("a plain request has Host, User-Agent and Accept-Encoding, and nothing else", async (t) => {
  const server = await origin(t);
  await clientFor(t).get(`${server.url}/a?b=c#fragment`);
  assert.equal(
    server.requests[0].raw,
    `GET /a?b=c HTTP/1.1\r\nHost: 127.0.0.1:${server.port}\r\nUser-Agent: ${defUserAgent}\r\n` +
      "Accept-Encoding: gzip, deflate, br\r\n\r\n",
  );
});

test("the default User-Agent names this version", () => {
  const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  assert.equal(defUserAgent, `netkit/${version}`);
});

test("the caller's fields keep their order, case and repeats, and replace the client's own", async (t) => {
  const server = await origin(t);
  const headers = [["hOST", "site.test"], ["z", "1"], ["user-AGENT", "me"], ["Z", "\xe9"], ["accept-encoding", "br"]];
  await clientFor(t).get(server.url, { headers });
  assert.deepEqual(server.requests[0].fields, headers);
});

test("the client puts nothing ahead of the caller's Host", async (t) => {
  const server = await origin(t);
  await clientFor(t).get(server.url, { headers: { Host: "site.test" } });
  assert.deepEqual(names(server.requests[0]), ["Host", "User-Agent", "Accept-Encoding"]);
});

test("a field set to null is left out, on the client or on the request", async (t) => {
  const server = await origin(t);
  const client = clientFor(t, { headers: { "User-Agent": null, "X-Key": "1" } });
  const headers = { host: null, "accept-encoding": null, "x-key": null, "content-length": null, "content-type": null };
  await client.post(server.url, null, { headers });
  await client.post(server.url, null, { headers, json: 1 });
  await client.get(server.url, { headers: { "User-Agent": "back" } });
  assert.deepEqual(server.requests.slice(0, 2).map(names), [[], ["Transfer-Encoding"]]);
  assert.equal(server.requests[1].body, "1");
  assert.equal(server.requests[2].get("user-agent"), "back");
});

test("a request's fields merge with the client's by name, and its other options replace", async (t) => {
  const server = await origin(t);
  const client = clientFor(t, { userAgent: "client", headers: { A: ["1", "2"], B: "3" } });
  await client.get(server.url, { userAgent: "request", decompress: false, headers: new Headers({ a: "4" }) });
  await client.get(server.url, { userAgent: "" });
  assert.deepEqual(server.requests[0].fields.slice(1), [["User-Agent", "request"], ["B", "3"], ["a", "4"]]);
  assert.deepEqual(names(server.requests[1]), ["Host", "Accept-Encoding", "A", "A", "B"]);
});

test("client.headers can be changed or replaced, for later calls only", async (t) => {
  const server = await origin(t);
  const client = clientFor(t);
  client.headers.set("A", "1");
  const first = client.get(server.url);
  client.headers.set("A", "2");
  await first;
  await client.get(server.url);
  client.headers = { B: "3" };
  await client.get(server.url);
  assert.ok(client.headers instanceof HeaderFields);
  assert.deepEqual(server.requests.map(({ fields }) => fields.slice(3)), [[["A", "1"]], [["A", "2"]], [["B", "3"]]]);
});

test("with no body only POST, PUT and PATCH state a length, and any token is a method", async (t) => {
  const server = await origin(t, () => head(204));
  const client = clientFor(t);
  for (const method of ["get", "head", "delete", "post", "put", "patch"]) await client[method](server.url);
  for (const method of [undefined, "PROPFIND", "m-search"]) await client.request(server.url, { method });
  assert.deepEqual(
    server.requests.map((request) => `${request.method} ${request.get("content-length") ?? "-"}`),
    ["GET -", "HEAD -", "DELETE -", "POST 0", "PUT 0", "PATCH 0", "GET -", "PROPFIND -", "m-search -"],
  );
});

test("a request for a range asks for no coding", async (t) => {
  const server = await origin(t);
  await clientFor(t).get(server.url, { headers: { Range: "bytes=1-" } });
  assert.deepEqual(names(server.requests[0]), ["Host", "User-Agent", "Range"]);
});

test("target goes out as given", async (t) => {
  const server = await origin(t);
  const targets = ["/a/../%2e/b?{x}#y", "*"];
  for (const target of targets) await clientFor(t).request(`${server.url}/ignored`, { method: "OPTIONS", target });
  assert.deepEqual(server.requests.map(({ url }) => url), targets);
});

test("credentials in the URL become Basic auth, unless the request has its own", async (t) => {
  const server = await origin(t);
  const client = clientFor(t, { headers: { Authorization: "Bearer client" } });
  const url = server.url.replace("//", "//zoë:p%40ss%:w@");
  assert.equal((await client.get(url)).url, `${server.url}/`);
  await client.get(url, { headers: { Authorization: "Bearer request" } });
  await client.get(url, { headers: { Authorization: null } });
  assert.deepEqual(
    server.requests.map((request) => request.get("authorization")),
    [`Basic ${btoa(utf8("zoë:p@ss%:w"))}`, "Bearer request", undefined],
  );
});

test("URLs may have spaces, accents, capitals and IPv6 hosts", async (t) => {
  const server = await origin(t);
  const transport = loopback();
  const client = clientFor(t, { transport });
  const { port } = server;
  for (
    const [url, hostname, host, target] of [
      [` http://a.test:${port}/my file.txt?q=a b \n`, "a.test", "a.test", "/my%20file.txt?q=a%20b"],
      [`HTTP://München.TEST:${port}/é?ü`, "xn--mnchen-3ya.test", "xn--mnchen-3ya.test", "/%C3%A9?%C3%BC"],
      [`http://[0:0::1]:${port}`, "::1", "[::1]", "/"],
      [new URL(`http://b.test:${port}/a/../b?`), "b.test", "b.test", "/b?"],
    ]
  ) {
    await client.get(url);
    const request = server.requests.at(-1);
    assert.deepEqual([transport.dialled.at(-1).hostname, request.get("host")], [hostname, `${host}:${port}`]);
    assert.equal(request.url, target);
  }
});

test("a default port is dialled, and left out of Host", async (t) => {
  const server = await origin(t);
  const ports = [];
  const transport = { connect: ({ port }) => (ports.push(port), netkit.connect(server.address)) };
  await clientFor(t, { transport }).get("http://site.test:80/");
  assert.deepEqual([ports, server.requests[0].get("host")], [[80], "site.test"]);
});

test("an accented host name still parses once the code is hot", () => {
  const jar = new netkit.CookieJar();
  jar.set("a=1", "http://münchen.test/");
  for (let i = 0; i < 30_000; i++) assert.equal(jar.get("http://münchen.test/"), "a=1");
});

test("bad arguments reject before anything is dialled", async (t) => {
  const transport = loopback();
  const client = clientFor(t, { transport });
  for (
    const url of ["site.test/a", "ftp://a.test/", "http://", "http://a.test:99999", "http://a/\r\nb", "http://a/\tb", 7]
  ) {
    await assert.rejects(client.get(url), { name: "ValueError", code: "BAD_URL" }, String(url));
  }
  for (
    const [code, options] of [
      ["BAD_METHOD", { method: "GET /" }],
      ["BAD_TARGET", { target: "/a b" }],
      ["BAD_FIELD_NAME", { headers: { "a b": "1" } }],
      ["BAD_FIELD_VALUE", { headers: { a: "1\r\nb: 2" } }],
      ["BAD_BODY", { body: { plain: "object" } }],
      ["BAD_BODY", { body: "a", json: 1 }],
      ["BAD_BODY", { json: 1, multipart: new netkit.MultipartData() }],
      ["BAD_BODY", { json: 1n }],
      ["BAD_BODY", { multipart: { a: "1" } }],
      ["BAD_BODY", { body: pieces("a"), headers: { "Transfer-Encoding": null } }],
      ["CONTENT_LENGTH_MISMATCH", { body: "abc", headers: { "Content-Length": 2 } }],
      ["BAD_OPTION", { signal: {} }],
      ["BAD_OPTION", { onUploadProgress: true }],
      ["BAD_OPTION", null],
    ]
  ) await assert.rejects(client.request("http://site.test:1/", options), { name: "ValueError", code });
  await assert.rejects(client.post("http://site.test:1/", "a", { body: "b" }), { code: "BAD_BODY" });
  await assert.rejects(client.post("http://site.test:1/", "a", null), { code: "BAD_OPTION" });
  assert.deepEqual(transport.dialled, []);
});

test("the constructor refuses options that it cannot use", () => {
  const bad = {
    userAgent: "a\nb",
    maxRedirects: -1,
    timeout: "5",
    connectTimeout: NaN,
    tls: true,
    cookies: "a=1",
    decompress: "no",
    maxConnections: 0,
    limits: { bdy: 1 },
    onProgressChanged: 1,
    transport: {},
  };
  for (const [name, value] of Object.entries(bad)) {
    assert.throws(() => new AsyncHttpClient({ [name]: value }), { name: "ValueError", code: "BAD_OPTION" }, name);
  }
});

test("a message hides a URL's password, but not a path with an @ in it", async (t) => {
  const server = await origin(t, () => reply("", {}, 404));
  const client = clientFor(t, { transport: loopback() });
  for (
    const url of ["http://me:s3cret@a b/", "me:s3cret@site.test", "http://me:s3cret/x@site.test", "http://me:s3cret"]
  ) {
    assert.doesNotMatch((await failure(client.get(url))).message, /s3cret/);
  }
  const { message } = await failure(client.getContent(`${server.url.replace("//", "//me:s3cret@")}/@scope/name`));
  assert.equal(message, `Cannot GET "${server.url}/@scope/name": the server answered 404 Reason`);
});

test("getContent and postContent throw for 4xx and 5xx, where get and post do not", async (t) => {
  const server = await origin(t, ({ url }) => reply("text", {}, Number(url.slice(1))));
  const client = clientFor(t);
  assert.equal(await client.getContent(`${server.url}/300`), "text");
  for (const status of [400, 503]) {
    const url = `${server.url}/${status}`;
    await assert.rejects(client.getContent(url), { name: "HttpRequestError", status });
    await assert.rejects(client.postContent(url, "a"), { name: "HttpRequestError", status });
    assert.deepEqual([(await client.get(url)).status, (await client.post(url)).ok], [status, false]);
  }
  assert.equal(server.wires.length, 1);
});

test("the one-shot functions share one client", async (t) => {
  const server = await origin(t, ({ method, body }) => reply(`${method} ${body}`));
  const file = join(scratchFolder(t), "file");
  assert.equal(await (await netkit.request(server.url, { method: "PUT", body: "a" })).text(), "PUT a");
  assert.equal(await (await netkit.get(server.url)).text(), "GET ");
  assert.equal(await (await netkit.post(server.url, "b")).text(), "POST b");
  assert.equal(await netkit.getContent(server.url), "GET ");
  assert.equal(await netkit.postContent(server.url, "c"), "POST c");
  await netkit.downloadFile(server.url, file);
  assert.deepEqual([readFileSync(file, "utf8"), server.wires.length], ["GET ", 1]);
});

test("socketPath reaches a Unix socket, in place of the host and any proxy", async (t) => {
  const folder = scratchFolder(t);
  const [a, b] = [join(folder, "a"), join(folder, "b")];
  const first = await origin(t, () => reply("a"), { path: a });
  await origin(t, () => reply("b"), { path: b });
  const client = clientFor(t, { socketPath: a, proxy: "http://me:pw@127.0.0.1:1" });
  assert.equal(await client.getContent("http://localhost/x"), "a");
  assert.equal(await client.getContent("http://localhost/x", { socketPath: b }), "b");
  assert.deepEqual([first.requests[0].url, names(first.requests[0])], ["/x", [
    "Host",
    "User-Agent",
    "Accept-Encoding",
  ]]);
  await assert.rejects(client.get("http://localhost/", { socketPath: join(folder, "none") }), { code: "ENOENT" });
});
