import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { HeaderFields, HttpConnection, HttpError, readMultipart, ServerRequest } from "../../mod.ts";
import { socketPair } from "../../transport/memory/mod.ts";
import { fuzz } from "../support/fuzz.ts";
import { cut } from "../support/parsing.ts";
import { toBytes, toText } from "../support/wire.ts";

const MULTIPART = "multipart/form-data; boundary=xy";
const URL_ENCODED = "application/x-www-form-urlencoded";
const part = (name, content) => `--xy\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${content}\r\n`;
const textOf = (...words) => fc.string({ unit: fc.constantFrom(...words) });
const sizes = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 });
const header = (fields) => ({
  kind: "Request",
  method: "POST",
  url: "/",
  version: "HTTP/1.1",
  fields: new HeaderFields(fields),
});

/** A request's fault as text. Any other error escapes. */
function blame(error) {
  if (error instanceof HttpError) return `${error.status} ${error.code}`;
  throw error;
}

async function streamed(pieces, limits) {
  const queue = pieces.map(toBytes);
  const message = { header: header({ "Content-Type": MULTIPART }), read: () => Promise.resolve(queue.shift() ?? null) };
  const parts = [];
  for await (const each of readMultipart(message, limits)) parts.push([each.name, toText(await each.readAll())]);
  return parts;
}

async function gathered(body, type) {
  const [near, far] = socketPair();
  far.write(toBytes(body));
  const req = new ServerRequest(
    new HttpConnection(near),
    header({ "Content-Type": type, "Content-Length": body.length }),
  );
  return [...await req.formData()];
}

const damaged = fc.tuple(
  textOf(part("a", "1"), "--xy", "--xy--", "\r\n", "\r", "\n", "-", "x", " ", "A: b"),
  textOf(
    '"',
    "\\",
    "%",
    "; filename=",
    "; filename*=utf-8''",
    "; name=",
    "\r\nContent-Type: text/plain; charset=",
    "\xff",
    "a",
  ),
  fc.constantFrom("a", "_charset_"),
).map(([content, parameters, name]) => `${part("a", content)}${part(name + parameters, "b")}--xy--\r\n`);

test("any multipart input gives the same parts or the same HttpError however it is split", async () => {
  const same = fc.asyncProperty(damaged, sizes, fc.constantFrom(100, 1000), async (body, sizes, header) => {
    assert.deepEqual(
      await streamed(cut(body, sizes), { header }).catch(blame),
      await streamed([body], { header }).catch(blame),
    );
  });
  await fc.assert(same, fuzz(400));
});

test("content that only resembles a delimiter reads back, streamed or gathered", async () => {
  const content = textOf("\r\n", "\r", "\n", "--", "--x", "y", "a").filter((text) => !text.includes("--xy"));
  const readsBack = fc.asyncProperty(fc.array(fc.tuple(textOf(..."a;= "), content)), sizes, async (parts, sizes) => {
    const body = `${parts.map((each) => part(...each)).join("")}--xy--`;
    assert.deepEqual([await streamed(cut(body, sizes)), await gathered(body, MULTIPART)], [parts, parts]);
  });
  await fc.assert(readsBack, fuzz(100));
});

test("formData gives a form or an HttpError for any body", async () => {
  const urlEncoded = textOf(..."%&=+a0f\xff\xfe\xc3\0", "_charset_=", "utf-16", "sjis", "\xef\xbb\xbf");
  const forms = fc.oneof(fc.tuple(damaged, fc.constant(MULTIPART)), fc.tuple(urlEncoded, fc.constant(URL_ENCODED)));
  const typed = fc.asyncProperty(forms, async (form) => {
    const outcome = await gathered(...form).catch(blame);
    assert.ok(Array.isArray(outcome) || outcome.startsWith("4"));
  });
  await fc.assert(typed, fuzz(300));
});

test("whatever URLSearchParams writes reads back", async () => {
  const text = fc.string({ unit: "binary" }).filter((text) => !text.startsWith("\ufeff"));
  const readsBack = fc.asyncProperty(fc.array(fc.tuple(text, text)), async (pairs) => {
    assert.deepEqual(await gathered(new URLSearchParams(pairs).toString(), URL_ENCODED), pairs);
  });
  await fc.assert(readsBack, fuzz(200));
});
