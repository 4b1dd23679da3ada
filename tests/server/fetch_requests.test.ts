// The Request that a fetch handler gets.
import assert from "node:assert/strict";
import { Hono } from "hono";
import { gzipSync } from "node:zlib";
import { AsyncHttpClient, createFetch } from "../../mod.ts";
import { origin } from "../client/helpers.ts";
import { deferred, toText, until } from "../support/wire.ts";
import { head, inBothModes, post } from "./fetch_modes.ts";

const chunked = (line, body) => `${head(line, "Transfer-Encoding: chunked\r\n")}${body.length}\r\n${body}\r\n0\r\n\r\n`;
const packed = (text) => toText(gzipSync(text));

const COPIES = {
  clone: (request) => request.clone(),
  "clone of a clone": (request) => request.clone().clone(),
  "cloned original": (request) => (request.clone(), request),
  copy: (request) => new Request(request),
  "copy with new headers": (request) => new Request(request, { headers: { "X-A": "1" } }),
  "copy of a clone": (request) => new Request(request.clone()),
  "clone of a copy": (request) => new Request(request).clone(),
  "copy after a look at the body": (request) => (request.body, new Request(request)),
};

for (const [name, copy] of Object.entries(COPIES)) {
  inBothModes(`a ${name} has the request's parts, and limits.body holds for it`, async (start) => {
    const { askAlone } = await start(async (request) => {
      const other = copy(request);
      assert.ok(request instanceof Request && other instanceof Request && other.headers instanceof Headers);
      return Response.json([other.method, other.url, other.headers.get("x-a"), await other.text()]);
    }, { limits: { body: 4 } });
    const { body } = await askAlone(post("PUT /a", "1234", "X-A: 1\r\n"));
    assert.deepEqual(JSON.parse(body), ["PUT", "http://site.test/a", "1", "1234"]);
    assert.equal((await askAlone(post("PUT /", "12345"))).status, 413);
    assert.equal((await askAlone(chunked("PUT /", "12345"))).status, 413);
  });
}

inBothModes("the signal of a clone or a copy aborts when the client leaves, however late it is made", async (start) => {
  const seen = deferred();
  const { wire } = await start((request) => (seen.resolve(request), new Promise(() => {})));
  await wire.send(head("GET /"));
  const request = await seen.promise;
  const copies = () => [new Request(request), new Request(request.url, request), request.clone()];
  const early = copies();
  assert.ok(early.every(({ signal }) => !signal.aborted));
  wire.close();
  await until(() => early.every(({ signal }) => signal.aborted));
  for (const { signal } of [...early, ...copies()]) assert.equal(signal.reason, request.signal.reason);
});

inBothModes("a clone and its original each get the whole body, as it comes", async (start) => {
  const { wire } = await start((request) => {
    const whole = request.clone().text();
    const flush = async (controller) => controller.enqueue(new TextEncoder().encode(await whole));
    return new Response(request.body.pipeThrough(new TransformStream({ flush })));
  });
  await wire.send(head("POST /", "Transfer-Encoding: chunked\r\n"), "1\r\na\r\n");
  await wire.head();
  assert.equal(await wire.take(6), "1\r\na\r\n");
  await wire.send("1\r\nb\r\n0\r\n\r\n");
  assert.equal(await wire.through("0\r\n\r\n"), "1\r\nb\r\n2\r\nab\r\n0\r\n\r\n");
});

inBothModes("a body can be used once", async (start) => {
  const uses = [
    (request) => request.text(),
    (request) => request.body.getReader().read(),
    (request) => request.body.cancel(),
    (request) => new Request(request).text(),
  ];
  const { ask, errors } = await start(async (request) => {
    assert.equal(request.bodyUsed, false);
    await uses[request.url.at(-1)](request);
    assert.equal(request.bodyUsed, true);
    await assert.rejects(request.json(), TypeError);
    await assert.rejects(async () => await new Request(request).text(), /used|unusable|locked|read/i);
    assert.throws(() => request.clone(), TypeError);
    return new Response(null);
  });
  for (const index of uses.keys()) await ask(post(`POST /${index}`, "{}"));
  assert.deepEqual(errors, []);
});

inBothModes("fetch, createFetch and client.fetch take the request, with its changed headers", async (start, t) => {
  const upstream = await origin(t);
  const ways = [
    (request) => fetch(request),
    (request) => fetch(new Request(upstream.url, request)),
    (request) => fetch(upstream.url, { method: "PUT", headers: request.headers, body: request.body, duplex: "half" }),
    createFetch(),
    new AsyncHttpClient().fetch,
  ];
  const { ask } = await start((request) => (request.headers.set("x-b", "2"), ways[request.url.at(-1)](request)));
  for (const index of ways.keys()) {
    assert.equal((await ask(post(`PUT ${upstream.url}/${index}`, "data", "X-A: 1\r\n"))).body, "ok");
    const { method, body, get } = upstream.requests[index];
    assert.deepEqual([method, body, get("x-a"), get("x-b")], ["PUT", "data", "1", "2"]);
  }
});

inBothModes("headers and the other members read as those of any Request", async (start) => {
  const fields = [["B", "1"], ["a", "2"], ["b", "3"], ["Cookie", "a=1"], ["cookie", "b=2"], ["host", "site.test"]];
  const describe = (request) => {
    const { headers, method, url, redirect, body, bodyUsed } = request;
    const read = ["A", "b", "cookie", "none"].map((name) => [headers.get(name), headers.has(name)]);
    assert.throws(() => headers.get("a b"), TypeError);
    const kinds = [request, headers].map((each) => Object.prototype.toString.call(each));
    return [read, [...new Headers(headers)], [...headers.keys()], method, url, redirect, body, bodyUsed, kinds];
  };
  const expected = describe(new Request("http://site.test/", { method: "delete", headers: fields }));
  const { ask } = await start(async (request) => Response.json([describe(request), await request.text()]));
  const lines = fields.slice(0, -1).map((field) => `${field.join(": ")}\r\n`).join("");
  assert.deepEqual(JSON.parse((await ask(head("delete /", lines))).body), [expected, ""]);
});

inBothModes("formData() reads what req.formData() does, in a clone too", async (start) => {
  const { ask } = await start(async (request) => {
    const forms = [await request.clone().formData(), await request.formData()];
    return Response.json(forms.map((form) => form.get("f").name));
  });
  const form = (disposition) =>
    post(
      "POST /",
      `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\nx\r\n--b--\r\n`,
      'Content-Type: multipart/form-data; boundary="b"\r\n',
    );
  assert.equal((await ask(form("name=f; filename=a.csv; filename*=utf-8''a.csv"))).body, '["a.csv","a.csv"]');
  assert.equal((await ask(form('name="f"; filename="a;b"'))).body, '["a;b","a;b"]');
  assert.equal((await ask(post("POST /", "x", "Content-Type: text/plain\r\n"))).status, 415);
});

inBothModes("text, JSON and forms are decoded within limits.body, and bytes are not", async (start) => {
  const { askAlone } = await start(async (request) => {
    const value = await request[new URL(request.url).pathname.slice(1)]();
    return value instanceof FormData ? new Response(value.get("a")) : new Response(value);
  }, { limits: { body: 100 } });
  const type = "Content-Type: application/x-www-form-urlencoded\r\n";
  const send = (method, body, coding = "gzip") =>
    askAlone(post(`POST /${method}`, body, `${type}Content-Encoding: ${coding}\r\n`));
  for (const [method, text] of [["text", "tea"], ["json", '"tea"'], ["formData", "a=tea"]]) {
    assert.equal((await send(method, packed(text))).body, "tea");
    assert.equal((await send(method, packed(text.padEnd(101)))).status, 413);
    assert.equal((await send(method, text)).status, 400);
    const unknown = await send(method, text, "lzma");
    assert.deepEqual([unknown.status, /"lzma"/.test(unknown.body)], [415, true]);
  }
  for (const method of ["arrayBuffer", "bytes", "blob"]) {
    assert.equal((await send(method, packed("tea"))).body, packed("tea"));
  }
});

inBothModes("under Hono, a body past limits.body gives 413, whoever handles the error", async (start) => {
  const routes = () =>
    new Hono()
      .use(async (c, next) => (await next(), c.header("X-Seen", "yes")))
      .post("/json", async (c) => c.json(await c.req.json()))
      .post("/form", async (c) => c.json(await c.req.parseBody()))
      .post("/own", (c) => c.req.text().catch(() => c.text("Too long", 422)));
  for (const app of [routes(), routes().onError((_, c) => c.text("Oops", 500))]) {
    const { askAlone } = await start(app.fetch, { limits: { body: 4 } });
    for (const [path, status] of [["/json", 413], ["/form", 413], ["/own", 422]]) {
      const answer = await askAlone(
        post(`POST ${path}`, "12345", "Content-Type: application/x-www-form-urlencoded\r\n"),
      );
      assert.deepEqual([answer.status, answer.get("x-seen")], [status, "yes"]);
    }
  }
});

inBothModes("under Hono, a stalled body gives 408, and the app's own failure stays 500", async (start) => {
  const app = new Hono().post("/", async (c) => c.json(await c.req.json())).onError((_, c) => c.text("Oops", 500));
  const { askAlone } = await start(app.fetch, { timeouts: { body: 50 } });
  assert.equal((await askAlone(post("POST /", "12345").slice(0, -1))).status, 408);
  assert.equal((await askAlone(post("POST /", "{"))).status, 500);
});
