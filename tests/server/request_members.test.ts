import assert from "node:assert/strict";
import { test } from "node:test";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { post } from "../../mod.ts";
import { utf8 } from "../client/helpers.ts";
import { request, start } from "../support/server.ts";
import { deferred, toBytes, until } from "../support/wire.ts";

test("path is as it was sent, and query is decoded", async (t) => {
  const { ask } = await start(t, (req, res) => res.writeHead(400).end(JSON.stringify([req.path, [...req.query]])));
  for (
    const [line, ...expected] of [
      ["GET /", "/", []],
      ["GET //", "//", []],
      ["GET //x/admin?a=1&a=%C3%A9+b", "//x/admin", [["a", "1"], ["a", "é b"]]],
      ["GET /a/../%2e%20?", "/a/../%2e%20", []],
      [`GET /?${utf8("é=日本")}`, "/", [["é", "日本"]]],
      ["GET /a??b=/?#c=d", "/a", [["?b", "/?"]]],
      ["GET /a#b?c", "/a", []],
      ["GET /http://a.test/b", "/http://a.test/b", []],
      ["GET http://a.test//b?c=/d", "//b", [["c", "/d"]]],
      ["GET http://a.test?c=/d", "/", [["c", "/d"]]],
      ["OPTIONS *", "*", []],
      ["CONNECT a.test:443", "", []],
    ]
  ) assert.deepEqual(JSON.parse(new TextDecoder().decode(toBytes((await ask(request(line))).body))), expected, line);
});

test("only OPTIONS and methods that RFC 9110 does not define may have the target *", async (t) => {
  const { ask } = await start(t, (_req, res) => res.end());
  const statuses = [];
  for (const method of ["OPTIONS", "M-SEARCH", "NOTIFY", "GET", "POST", "CONNECT"]) {
    statuses.push((await ask(request(`${method} *`))).status);
  }
  assert.deepEqual(statuses, [200, 200, 200, 400, 400, 400]);
});

test("a program can still keep values of its own under the names of newer members", async (t) => {
  const { ask } = await start(t, (req, res) => {
    Object.assign(req, { path: "p", query: "q", protocol: "https" });
    Object.assign(res, { fields: "f", finished: "d", json: "j", setHeader: "s" });
    return res.end([req.path, req.query, req.protocol, res.fields, res.finished, res.json, res.setHeader].join());
  });
  assert.equal((await ask()).body, "p,q,https,f,d,j,s");
});

test("protocol names the version", async (t) => {
  const { ask } = await start(t, (req, res) => res.end(req.protocol));
  assert.deepEqual([(await ask()).body, (await ask("GET / HTTP/1.0\r\n\r\n")).body], ["http/1.1", "http/1.0"]);
});

test("closing aborts when the server begins to close, for a request that asks early or late", async (t) => {
  const closed = deferred();
  const waiting = [];
  const { server, open } = await start(t, async (req, res) => {
    waiting.push(req.url);
    if (req.url === "/late") await closed.promise;
    else await new Promise((resolve) => req.closing.addEventListener("abort", resolve));
    await res.end(`${req.closing.reason.code} ${req.signal.aborted}`);
  });
  const wires = [await open(request("GET /early")), await open(request("GET /late"))];
  await until(() => waiting.length === 2);
  const closing = server.close();
  closed.resolve();
  for (const wire of wires) {
    assert.equal((await wire.message()).body, "SERVER_CLOSING false");
    wire.close();
  }
  await closing;
});

const encoded = (url, body, coding, type = "application/json") =>
  post(url, body, { headers: { "Content-Encoding": coding, "Content-Type": type } });

test("text, json and formData undo a request's Content-Encoding, and readAll does not", async (t) => {
  const { server: { url } } = await start(t, async (req, res) => {
    const value = req.path === "/form" ? (await req.formData()).get("a") : [await req.json(), await req.text()];
    await res.json([value, (await req.readAll()).length]);
  });
  for (const [coding, encode] of [["gzip", gzipSync], ["deflate", deflateSync], ["BR", brotliCompressSync]]) {
    const [json, form] = [encode('"é"'), encode("a=%C3%A9")];
    assert.deepEqual(await (await encoded(url, json, coding)).json(), [["é", '"é"'], json.length]);
    const answer = await encoded(`${url}/form`, form, coding, "application/x-www-form-urlencoded");
    assert.deepEqual(await answer.json(), ["é", form.length]);
  }
});

test("an encoded request that is too large, corrupt or of an unknown coding is refused", async (t) => {
  const { server: { url } } = await start(t, async (req, res) => res.end(await req.text()), { limits: { body: 1000 } });
  assert.equal((await encoded(url, gzipSync("x".repeat(1000)), "gzip")).status, 200);
  assert.equal((await encoded(url, gzipSync("x".repeat(1001)), "gzip")).status, 413);
  assert.equal((await encoded(url, "plain", "gzip")).status, 400);
  assert.equal((await encoded(url, "", "lzma")).status, 200);
  const unknown = await encoded(url, "plain", "lzma");
  assert.equal(unknown.status, 415);
  assert.match(await unknown.text(), /"lzma"/);
});
