import assert from "node:assert/strict";
import { test } from "node:test";
import { parseCookies, readMultipart, serializeCookie } from "../../mod.ts";
import { assertHas } from "../support/parsing.ts";
import { CHUNKED, post, request, start } from "../support/server.ts";
import { deferred, sleep } from "../support/wire.ts";

const EXPECT = "Expect: 100-Continue";
const echo = async (req, res) => res.end(await req.readAll());
const ignoreBody = (_req, res) => res.end("ignored");
const declaring = (length, ...fields) => request("POST /", `Content-Length: ${length}`, ...fields);

test("100 Continue goes out once, when the body is first read", async (t) => {
  const { open } = await start(t, async (req, res) => {
    await res.writeInterim(req.url === "/" ? 102 : 100);
    await echo(req, res);
  });
  const wire = await open(declaring(2, EXPECT));
  assert.deepEqual([(await wire.head()).status, (await wire.head()).raw], [102, "HTTP/1.1 100 Continue\r\n\r\n"]);
  await wire.send("a", "b", request("POST /by-hand", "Content-Length: 1", EXPECT));
  assert.deepEqual([(await wire.message()).body, (await wire.head()).status], ["ab", 100]);
  await wire.send("c");
  assert.equal((await wire.message()).body, "c");
});

test("100 Continue is not sent to HTTP/1.0, or for no body", async (t) => {
  const { ask } = await start(t, echo);
  assert.equal((await ask(post("a", EXPECT).replace("1.1", "1.0"))).status, 200);
  assert.deepEqual((await ask(post("", EXPECT))).fields.map(([name]) => name), ["Date", "Content-Length"]);
});

test("an answer that leaves 100 Continue unsent closes the connection", async (t) => {
  const wire = await (await start(t, ignoreBody)).open(declaring(5, EXPECT));
  const answer = await wire.message();
  assert.deepEqual([answer.status, answer.get("connection"), await wire.rest()], [200, "close", ""]);
});

test("a body over the limit gets 413, before 100 Continue if it is declared", async (t) => {
  const { open } = await start(t, echo, { limits: { body: 4 } });
  for (
    const text of [
      declaring(5, EXPECT),
      declaring(5),
      `${request("POST /", CHUNKED)}5\r\nabcde\r\n0\r\n\r\n${request()}`,
    ]
  ) {
    const wire = await open(text);
    assert.deepEqual([(await wire.message()).status, await wire.rest()], [413, ""]);
  }
});

test("an unread or half-read body is drained, and never taken for a request", async (t) => {
  const { open } = await start(t, async (req, res) => {
    if (req.url === "/half") await req.read(new Uint8Array(1));
    await res.end(req.url);
  });
  const inner = request("GET /smuggled");
  const wire = await open(post(inner), request("POST /half", CHUNKED), `${inner.length.toString(16)}\r\n${inner}`);
  assert.deepEqual([(await wire.message()).body, (await wire.message()).body], ["/", "/half"]);
  await wire.send("\r\n0\r\n\r\n", post("x".repeat(500_000)), request("GET /last"));
  assert.deepEqual([(await wire.message()).body, (await wire.message()).body], ["/", "/last"]);
});

test("an unread body past the bound, or a broken one, closes the connection after the answer", async (t) => {
  const { open } = await start(t, ignoreBody);
  const chunk = `10000\r\n${"x".repeat(65536)}\r\n`;
  const chunked = request("POST /", CHUNKED);
  for (const text of [post("x".repeat(2_000_000)), `${chunked}${chunk.repeat(40)}0\r\n\r\n`, `${chunked}zz\r\n`]) {
    const wire = await open(text + request());
    assert.deepEqual([(await wire.message()).body, await wire.rest(), wire.error], ["ignored", "", undefined]);
  }
});

test("a handler may read the body after it has ended the response, until it returns", async (t) => {
  const body = deferred();
  const { open } = await start(t, async (req, res) => {
    await res.end("early");
    if (req.method === "POST") body.resolve(await req.text());
  });
  const wire = await open(declaring(4));
  assert.equal((await wire.message()).body, "early");
  await wire.send(`late${request()}`);
  assert.deepEqual([await body.promise, (await wire.message()).body], ["late", "early"]);
});

test("once the response has ended and the handler has returned, a pending read finishes and later ones reject", async (t) => {
  const requests = [];
  let pending;
  const { open } = await start(t, (req, res) => {
    if (requests.push(req) === 1) pending = req.text();
    res.end();
  });
  const wire = await open(declaring(2));
  await wire.message();
  await wire.send(`ab${post("cd")}`);
  await wire.message();
  assert.equal(await pending, "ab");
  await assert.rejects(requests[1].read(), { name: "ValueError", code: "BODY_DROPPED" });
});

test("a handler that has returned may still read the body and answer", async (t) => {
  const { ask } = await start(t, (req, res) => void sleep(20).then(() => echo(req, res)));
  assert.equal((await ask(post("kept"))).body, "kept");
});

const MULTIPART = "Content-Type: multipart/form-data; boundary=b";
const part = (disposition, content) => `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;

test("formData reads URL-encoded and multipart bodies, and bad ones get their status", async (t) => {
  const { ask } = await start(t, async (req, res) => {
    const entries = [...await req.formData()].map(async ([name, value]) =>
      typeof value === "string" ? `${name}=${value}` : `${name}=${value.name}:${await value.text()}`
    );
    await res.end((await Promise.all(entries)).join());
  });
  assert.equal(
    (await ask(post("a=1+%C3%A9&a=2", "Content-Type: application/x-www-form-urlencoded"))).body,
    "a=1 \xc3\xa9,a=2",
  );
  const form = `${part("name=a", "1")}${part('name=f; filename="x.txt"', "file")}--b--\r\n`;
  assert.equal((await ask(post(form, MULTIPART))).body, "a=1,f=x.txt:file");
  assert.equal((await ask(post(form.slice(0, -6), MULTIPART))).status, 400);
  assert.equal((await ask(post(`${part("name=a", "").repeat(1001)}--b--`, MULTIPART))).status, 413);
  assert.equal((await ask(post("{}", "Content-Type: application/json"))).status, 415);
});

test("readMultipart streams an upload larger than limits.body", async (t) => {
  const { ask } = await start(t, async (req, res) => {
    let size = 0;
    for await (const each of readMultipart(req)) for await (const piece of each) size += piece.length;
    await res.end(`${size}`);
  }, { limits: { body: 1000 } });
  assert.equal(
    (await ask(post(`${part("name=f; filename=a", "x".repeat(2_000_000))}--b--`, MULTIPART))).body,
    "2000000",
  );
});

test("endless parts, part headers, extensions and trailers are refused while the client still sends", async (t) => {
  const { open } = await start(t, async (req, res) => {
    if (req.fields.has("content-type")) { for await (const _ of readMultipart(req)); }
    else await req.readDiscard();
    await res.end();
  });
  const cases = [
    [declaring(2 ** 40, MULTIPART), part("name=a", ""), 413],
    [`${declaring(2 ** 40, MULTIPART)}--b\r\n`, "A: b\r\n", 413],
    [request("POST /", CHUNKED), `1;${"e".repeat(500)}\r\nx\r\n`, 413],
    [`${request("POST /", CHUNKED)}0\r\n`, "A: b\r\n", 431],
  ];
  for (const [head, filler, status] of cases) {
    const wire = await open(head, filler.repeat(100_000 / filler.length));
    assertHas(await wire.message(), { status });
    assert.equal(await wire.rest(), "");
  }
});

test("cookies make the round trip", async (t) => {
  const { ask } = await start(t, (req, res) => {
    const cookies = Object.entries(parseCookies(req.fields.get("cookie")));
    return res.writeHead(200, { "Set-Cookie": cookies.map((cookie) => serializeCookie(...cookie)) }).end();
  });
  const { fields } = await ask(request("GET /", "Cookie: a=%0D%0A; b=2"));
  assert.deepEqual(fields.slice(0, 2), [["Set-Cookie", "a=%0D%0A"], ["Set-Cookie", "b=2"]]);
});
