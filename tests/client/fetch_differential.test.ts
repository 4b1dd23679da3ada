// Each case runs on this runtime's own fetch and on createFetch, and must end alike. Where the runtimes disagree with
// the standard, create_fetch.test.ts has the case.
import assert from "node:assert/strict";
import { test } from "node:test";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { createFetch } from "../../mod.ts";
import { toBytes } from "../support/wire.ts";
import { clientFor, head, origin, redirect, reply } from "./helpers.ts";

const PACKERS = { gzip: gzipSync, br: brotliCompressSync };
const SEEN_FIELDS = ["accept", "authorization", "content-type", "content-length", "x-a", "x-b"];

function answer({ method, url }, wire, elsewhere) {
  const [, kind, value] = url.split("/");
  if (kind === "status") return /^[23]04$/.test(value) ? head(value) : reply("", {}, value);
  if (kind === "moved") return redirect(value, "/there?a=b#c");
  if (kind === "away") return redirect(307, elsewhere);
  if (kind === "packed") return reply(PACKERS[value]("text"), { "Content-Encoding": value });
  if (kind === "cut") return wire.end(head(200, { "Content-Length": 9 }) + "half");
  if (kind === "fields") return reply("ok", { "X-A": ["1", "2"], "Set-Cookie": ["a=1", "b=2"] });
  return method === "HEAD" ? head(200, { "Content-Length": 2 }) : reply();
}

const put = (body, init) => ({ method: "PUT", body, ...init });
const each = (values, make) => Object.fromEntries(values.map(make));

const CASES = {
  "a plain GET": (fetch, url) => fetch(url),
  "a URL that needs mending": (fetch, url) => fetch(` ${url}/a/../b c/\té?d e#f `),
  "an object that stands for a URL": (fetch, url) => fetch({ toString: () => url }),
  "HEAD": (fetch, url) => fetch(url, { method: "head" }),
  "a POST with no body": (fetch, url) => fetch(url, { method: "post" }),
  "repeated response fields": (fetch, url) => fetch(`${url}/fields`),
  "odd field values": (fetch, url) => fetch(url, { headers: { "X-A": " token\n", "X-B": true, Accept: "a/b" } }),
  "null and a list as field values": (fetch, url) => fetch(url, { headers: { "X-A": null, "X-B": [1, 2] } }),
  "repeated request fields": (fetch, url) => fetch(url, { headers: [["X-A", "1"], ["x-a", "2"]] }),
  "a Headers": (fetch, url) => fetch(url, { headers: new Headers({ "X-A": "1" }) }),
  "a bad field name": (fetch, url) => fetch(url, { headers: { "a b": "1" } }),
  "a bad field value": (fetch, url) => fetch(url, { headers: { "X-A": "a\nb" } }),
  "text with a type": (fetch, url) => fetch(url, put("thé", { headers: { "Content-Type": "a/b" } })),
  "a view of bytes": (fetch, url) => fetch(url, put(new DataView(toBytes("abcd").buffer, 1, 2))),
  "a Blob": (fetch, url) => fetch(url, put(new Blob(["a"], { type: "a/b" }))),
  "search parameters": (fetch, url) => fetch(url, put(new URLSearchParams({ a: "b c" }))),
  "an object as a body": (fetch, url) => fetch(url, put({ a: 1 }, { headers: { "Content-Type": "a/b" } })),
  "bytes that change after the call": (fetch, url) => {
    const bytes = toBytes("abc");
    const response = fetch(url, put(bytes));
    bytes.fill(0);
    return response;
  },
  "a Request": (fetch, url) => fetch(new Request(url, put(toBytes("a"), { headers: { "X-A": "1" } }))),
  "a Request under an init": (fetch, url) => fetch(new Request(url, put(toBytes("a"))), { headers: { "X-B": "2" } }),
  "a used Request": async (fetch, url) => {
    const request = new Request(url, put("a"));
    await request.text();
    return fetch(request);
  },
  "a relative URL": (fetch) => fetch("/relative"),
  "an aborted signal": (fetch, url) => fetch(url, { signal: AbortSignal.abort() }),
  "a manual redirect": (fetch, url) => fetch(`${url}/moved/302`, { redirect: "manual" }),
  "an unwanted redirect": (fetch, url) => fetch(`${url}/moved/302`, { redirect: "error" }),
  "a redirect to another origin": (fetch, url) => fetch(`${url}/away`, { headers: { Authorization: "a", "X-A": "1" } }),
  "a body that is cut short": (fetch, url) => fetch(`${url}/cut`),
  "a data: URL": (fetch) => fetch("data:image/png;base64,YWI="),
  ...each(
    [204, 304, 404, 503, 999],
    (status) => [`status ${status}`, (fetch, url) => fetch(`${url}/status/${status}`)],
  ),
  ...each(Object.keys(PACKERS), (coding) => [coding, (fetch, url) => fetch(`${url}/packed/${coding}`)]),
  ...each([301, 302, 303, 307, 308], (status) => [
    `a POST that meets ${status}`,
    (fetch, url) => fetch(`${url}/moved/${status}`, { method: "POST", body: new URLSearchParams("a=1") }),
  ]),
};

/** What the caller and the servers saw. */
async function outcome(servers, attempt) {
  let result;
  try {
    const response = await attempt();
    const { status, ok, redirected, headers } = response;
    const fields = [headers.get("x-a"), headers.get("location"), headers.get("content-type"), headers.getSetCookie()];
    result = { status, ok, redirected, fields, url: response.url.split("#")[0], text: await response.text() };
  } catch (error) {
    result = error.name;
  }
  const requests = servers.flatMap((server) => server.requests.splice(0));
  return { result, sent: requests.map(({ line, body, get }) => [line, body, ...SEEN_FIELDS.map(get)]) };
}

for (const [name, run] of Object.entries(CASES)) {
  test(`createFetch does as this runtime's fetch: ${name}`, async (t) => {
    const other = await origin(t);
    const server = await origin(t, (request, wire) => answer(request, wire, other.url));
    const expected = await outcome([server, other], () => run(fetch, server.url));
    assert.deepEqual(await outcome([server, other], () => run(createFetch(clientFor(t)), server.url)), expected);
  });
}
