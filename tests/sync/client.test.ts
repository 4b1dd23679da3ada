import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { after, test } from "node:test";
import * as sync from "../../http/sync/mod.ts";
import { AsyncHttpClient, CookieJar, HttpRequestError, MultipartData, NetkitError, ValueError } from "../../mod.ts";
import { startOrigin } from "./origin.ts";

const { url, secureUrl, ca, stop } = await startOrigin();
const client = new sync.HttpClient();
after(stop);

const reply = (fields) => `${url}/reply?${new URLSearchParams(fields)}`;
const pattern = (size) => new Uint8Array(size).map((_, i) => i % 251);
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const floodOf = (tag) => client.get(`${url}/floods`).json()[tag];
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

function until(condition) {
  for (const deadline = Date.now() + 10_000; !condition(); pause(10)) {
    assert.ok(Date.now() < deadline, `${condition}`);
  }
}

function inNewFolder(t) {
  const [before, folder] = [
    process.cwd(),
    mkdtempSync(join(tmpdir(), "netkit-sync-")),
  ];
  process.chdir(folder);
  t.after(() => (process.chdir(before), rmSync(folder, { recursive: true })));
}

test("a response has its members without promises", () => {
  const target = reply({ status: 201, "X-Tea": "green", body: '{"a":1}' });
  const response = client.get(reply({ status: 302, Location: target }));
  const { status, reason, ok, version, decoded } = response;
  assert.deepEqual([status, reason, ok, version, decoded], [
    201,
    "Created",
    true,
    "HTTP/1.1",
    false,
  ]);
  assert.equal(response.url, target);
  assert.deepEqual([...response.headers][0], ["X-Tea", "green"]);
  assert.deepEqual([response.json(), response.text(), response.ended], [
    { a: 1 },
    '{"a":1}',
    true,
  ]);
  assert.equal(response.readAll(), response.readAll());
  const form = client.get(
    reply({
      "Content-Type": "application/x-www-form-urlencoded",
      body: "a=b+c",
    }),
  ).formData();
  assert.equal(form.get("a"), "b c");
});

test("it has every method of the async client but fetch", () => {
  const namesOf = (type) => Reflect.ownKeys(type.prototype).map(String).sort();
  assert.deepEqual(
    namesOf(sync.HttpClient),
    namesOf(AsyncHttpClient).filter((name) => name !== "fetch"),
  );
});

test("it puts the same request on the wire as the async client", async () => {
  const settings = {
    userAgent: "probe",
    headers: { "X-Base": "1", "X-Both": "base", "Accept-Encoding": null },
  };
  const clients = [
    new sync.HttpClient(settings),
    new AsyncHttpClient(settings),
  ];
  for (const each of clients) each.headers.add("X-Late", "2");
  const echo = `${url}/echo`;
  for (
    const call of [
      (c) =>
        c.get(new URL(echo), {
          headers: [["x-both", "own"], ["X-Twice", ["a", "b"]], [
            "User-Agent",
            null,
          ]],
        }),
      (c) =>
        c.get(echo.replace("//", "//ann:s%40cret@"), {
          target: "/echo?raw=[1]",
        }),
      (c) => c.request(echo, { method: "PROPFIND", json: { when: new Date(0) } }),
      (c) => c.post(echo, new URLSearchParams({ a: "é" })),
      (c) => c.post(echo, null, { json: 1, headers: { "content-type": "text/x" } }),
      (c) => c.put(echo, new TextEncoder().encode("..view..").subarray(2, 6)),
      (c) => c.patch(echo, "wörd", { headers: { "Content-Length": null } }),
      (c) => c.post(echo),
      (c) => c.delete(echo),
    ]
  ) {
    assert.deepEqual(
      call(clients[0]).json(),
      await (await call(clients[1])).json(),
    );
  }
  for (const each of clients) each.close();
});

test("it fails with the class, code, status and message of the async client", async () => {
  const asyncClient = new AsyncHttpClient();
  const text = (response) => response instanceof Promise ? response.then(text) : response.text();
  for (
    const call of [
      (c) => c.get("example.test"),
      (c) => c.get(url, null),
      (c) => c.get(url, { timeout: "soon" }),
      (c) => c.get(url, { headers: { "X-Bad": "a\nb" } }),
      (c) => c.get(url, { proxy: "ftp://127.0.0.1" }),
      (c) => c.post(url, { plain: "object" }),
      (c) => c.getContent(reply({ status: 404 })),
      (c) => c.postContent(reply({ status: 503 }), "x"),
      (c) => c.get(`${url}/silent`, { timeout: 30 }),
      (c) => c.get(`${secureUrl}/hello`),
      (c) => c.get(url, { socketPath: join(tmpdir(), "netkit-no-such.sock") }),
      (c) => c.get(`${url}/loop`, { maxRedirects: 2 }),
      (c) => text(c.get(`${url}/cut`)),
      (c) => text(c.get(`${url}/hello`, { limits: { body: 3 } })),
      (c) => text(c.get(`${url}/gzip?size=900000`, { limits: { body: 500_000 } })),
    ]
  ) {
    const expected = await call(asyncClient).then(
      () => assert.fail(`${call}`),
      (error) => error,
    );
    assert.ok(expected instanceof NetkitError);
    const facts = ({ constructor, name, code, status, message }) => ({
      constructor,
      name,
      code,
      status,
      message,
    });
    assert.throws(
      () => call(client),
      (error) => !assert.deepEqual(facts(error), facts(expected)),
    );
  }
  asyncClient.close();
});

test("what needs an event loop is refused", () => {
  const form = new FormData();
  form.append("file", new Blob(["x"]));
  for (
    const call of [
      () => new sync.HttpClient({ transport: { connect() {} } }),
      () => client.get(url, { signal: new AbortController().signal }),
      () => client.post(url, new Blob(["x"])),
      () => client.post(url, new ReadableStream()),
      () => client.post(url, (async function* () {})()),
      () => client.post(url, form),
      () =>
        client.post(url, null, {
          multipart: new MultipartData({ file: new Blob(["x"]) }),
        }),
    ]
  ) {
    assert.throws(
      call,
      (error) => error instanceof ValueError && error.code === "ASYNC_ONLY",
    );
  }
});

test("a client keeps its own connection until it is closed", () => {
  const own = new sync.HttpClient({ tls: { ca } });
  const port = own.getContent(`${secureUrl}/port`);
  assert.notEqual(
    client.getContent(`${secureUrl}/port`, { tls: { ca } }),
    port,
  );
  assert.equal(own.getContent(`${secureUrl}/port`), port);
  const open = own.get(`${url}/stall`);
  own[Symbol.dispose]();
  assert.throws(() => open.text(), { code: "CLIENT_CLOSED" });
  assert.notEqual(own.getContent(`${secureUrl}/port`), port);
});

test("bodies of any size go both ways, and the caller keeps its bytes", () => {
  for (const size of [0, 1, 40_000, 5_000_000]) {
    const bytes = pattern(size);
    assert.equal(sync.postContent(`${url}/digest`, bytes), sha256(bytes));
    assert.equal(bytes.length, size);
    assert.equal(
      sha256(sync.get(`${url}/bytes?size=${size}`).readAll()),
      sha256(bytes),
    );
    assert.equal(
      client.get(`${url}/gzip?size=${size}`).text(),
      "z".repeat(size),
    );
  }
});

test("read() gives what has arrived without waiting for the rest", () => {
  const response = client.get(`${url}/stall`);
  const dest = new Uint8Array(3);
  assert.deepEqual([response.read(dest), new TextDecoder().decode(dest)], [
    3,
    "fir",
  ]);
  assert.throws(() => response.text(), { code: "BODY_USED" });
  assert.equal(new TextDecoder().decode(response.read()), "st");
  response.close();
  assert.throws(() => response.read(), {
    name: "ReadAbortedError",
    code: "CLOSED",
  });
});

test("a stream has no size limit, and its trailers follow it", () => {
  const response = client.get(`${url}/trailers`, { limits: { body: 10 } });
  const { metadata } = response;
  assert.equal(
    [...response].reduce((size, piece) => size + piece.length, 0),
    300_000,
  );
  assert.deepEqual([[...metadata.trailers], response.read()], [[[
    "X-Sum",
    "42",
  ]], null]);
});

test("a reader that pauses holds the server back, and leaving the loop hangs up", () => {
  for (const _ of client.get(`${url}/flood?tag=paused`)) {
    until(() => floodOf("paused").sent === (pause(200), floodOf("paused").sent));
    assert.ok(floodOf("paused").sent < 32 * 2 ** 20);
    break;
  }
  until(() => !floodOf("paused").open);
});

test("responses that are left unread give way to later ones", () => {
  const first = client.get(`${url}/flood?tag=unread`);
  // With a progress callback, not even a small body is read ahead.
  for (let i = 0; i < 1000; i++) {
    client.get(`${url}/hello`, { onProgressChanged() {} });
  }
  until(() => !floodOf("unread").open);
  assert.throws(() => first.read(), {
    name: "ReadAbortedError",
    code: "ABANDONED",
  });
});

test("progress is reported on the calling thread", () => {
  const reports = [];
  const record = (name) => (total, progress) => total === progress && reports.push([name, total]);
  const own = new sync.HttpClient();
  own.onProgressChanged = record("down");
  const response = own.post(`${url}/digest`, pattern(200_000), {
    onUploadProgress: record("up"),
  });
  assert.deepEqual(reports, [["up", 200_000]]);
  response.readDiscard();
  assert.deepEqual(reports, [["up", 200_000], ["down", 64]]);
});

test("a callback that throws ends its call with that value, and no other", (t) => {
  inNewFolder(t);
  const thrown = Symbol("enough");
  const fail = () => {
    throw thrown;
  };
  const isThrown = (error) => error === thrown;
  const response = client.get(`${url}/hello`, { onProgressChanged: fail });
  assert.throws(() => response.text(), isThrown);
  assert.throws(() => response.read(), isThrown);
  assert.throws(
    () => client.post(`${url}/silent`, "x", { onUploadProgress: fail }),
    isThrown,
  );
  assert.throws(
    () => client.downloadFile(`${url}/stall`, "file", { onProgressChanged: fail }),
    isThrown,
  );
  assert.deepEqual(readdirSync("."), []);
  assert.equal(client.getContent(`${url}/hello`), "héllo");
});

test("a callback can make calls of its own, but not read its own response", () => {
  const inner = [];
  const response = client.get(reply({ body: "outer" }), {
    onProgressChanged() {
      inner.push(client.getContent(reply({ body: "inner" })));
      assert.throws(() => response.read(), { code: "NESTED_READ" });
    },
  });
  assert.deepEqual([response.text(), inner[0]], ["outer", "inner"]);
});

test("the caller's jar stores and supplies cookies at each hop", () => {
  const cookies = new CookieJar();
  cookies.set("before=1", url);
  assert.equal(client.getContent(`${url}/cookie`, { cookies }), "before=1");
  const hop = reply({
    status: 302,
    "Set-Cookie": "hop=2",
    Location: "/cookie",
  });
  assert.equal(client.getContent(hop, { cookies }), "before=1; hop=2");
  assert.equal(cookies.get(url), "before=1; hop=2");
});

test("the jar's predicate decides between hops, and may call out or throw", () => {
  // The origin stands in as a proxy, so that host names need no look-up.
  const query = new URLSearchParams({
    status: 302,
    "Set-Cookie": "a=1; Domain=shop.test",
    Location: "/cookie",
  });
  const visit = (isPublicSuffix) =>
    client.getContent(`http://www.shop.test/reply?${query}`, {
      proxy: url,
      cookies: new CookieJar({ isPublicSuffix }),
    });
  assert.equal(
    visit((domain) => domain === client.getContent(reply({ body: "shop.test" }))),
    "",
  );
  assert.throws(() => visit(() => JSON.parse("{")), SyntaxError);
  assert.equal(visit(() => false), "a=1");
});

test('proxy: "env" sees the variables as they are at each call', (t) => {
  const names = ["http_proxy", "HTTP_PROXY", "no_proxy", "NO_PROXY"];
  const before = { ...process.env };
  const clear = () => names.forEach((name) => delete process.env[name]);
  t.after(() => (clear(), Object.assign(process.env, before)));
  const own = new sync.HttpClient({ proxy: "env" });
  const target = () => own.get(`${url}/echo`).json().url;
  clear();
  assert.equal(target(), "/echo");
  process.env.http_proxy = url;
  assert.equal(target(), `${url}/echo`);
  assert.equal(own.get(`${url}/echo`, { proxy: null }).json().url, "/echo");
  clear();
  assert.equal(target(), "/echo");
  assert.equal(
    own.get(`${url}/echo`, { proxy: { url: new URL(url) } }).json().url,
    `${url}/echo`,
  );
});

test("files are sent and saved relative to the current folder", (t) => {
  inNewFolder(t);
  writeFileSync("notes.txt", "from disk");
  const form = new MultipartData({ title: "é", raw: Uint8Array.of(65, 66) })
    .addFiles({ notes: "notes.txt" });
  const { body } = sync.post(reply({ status: 307, Location: "/echo" }), form)
    .json();
  assert.match(
    body,
    /"title"\r\n\r\né\r\n.*"raw"\r\n\r\nAB\r\n.*filename="notes.txt".*\r\n\r\nfrom disk\r\n/s,
  );
  sync.downloadFile(`${url}/hello`, "hello.txt", { resume: true });
  assert.throws(
    () => sync.downloadFile(reply({ status: 404 }), "hello.txt"),
    HttpRequestError,
  );
  assert.equal(readFileSync("hello.txt", "utf8"), "héllo");
});
