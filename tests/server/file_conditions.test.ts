import assert from "node:assert/strict";
import { utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { sendFile } from "../../mod.ts";
import { request } from "../support/server.ts";
import { startAsking, startSite } from "../support/site.ts";

const [BEFORE, THEN, AFTER] = [36, 37, 38].map((second) => `Sun, 06 Nov 1994 08:49:${second} GMT`);
const TIME = Date.parse(THEN) / 1000 + 0.5;

async function startDigits(t) {
  const site = await startSite(t, { digits: "0123456789", empty: "" }, { cacheControl: "max-age=60" });
  const path = join(site.root, "digits");
  utimesSync(path, TIME, TIME);
  return { ...site, path, tag: (await site.get("/digits")).get("etag") };
}

test("the validators are the same on every runtime, and follow the file", async (t) => {
  const { get, path, tag } = await startDigits(t);
  assert.deepEqual([tag, (await get("/digits")).get("last-modified")], ['"a-b690b436dc"', THEN]);
  utimesSync(path, TIME + 0.25, TIME + 0.25);
  assert.notEqual((await get("/digits")).get("etag"), tag);
  writeFileSync(path, "longer than before");
  utimesSync(path, TIME, TIME);
  assert.notEqual((await get("/digits")).get("etag"), tag);
  utimesSync(path, 4e9, 4e9);
  assert.ok(Date.parse((await get("/digits")).get("last-modified")) <= Date.now());
});

test("conditions are judged in the order of RFC 9110", async (t) => {
  const { get, head, tag } = await startDigits(t);
  const cases = [
    [200, `If-Match: "x", ${tag}`],
    [200, "If-Match: *"],
    [412, 'If-Match: "x"'],
    [412, `If-Match: W/${tag}`],
    [200, `If-Unmodified-Since: ${THEN}`],
    [412, `If-Unmodified-Since: ${BEFORE}`],
    [200, "If-Unmodified-Since: 1"],
    [200, `If-Match: ${tag}`, `If-Unmodified-Since: ${BEFORE}`],
    [304, `If-None-Match: "x,y" , W/${tag}`],
    [304, 'If-None-Match: "x"', `If-None-Match: ${tag}`],
    [304, "If-None-Match: *"],
    [200, 'If-None-Match: "x,*,y"'],
    [200, `If-None-Match: ${tag.slice(1, -1)}`],
    [304, `If-Modified-Since: ${THEN}`],
    [304, `If-Modified-Since: ${AFTER}`],
    [304, "If-Modified-Since: Sunday, 06-Nov-94 08:49:37 GMT"],
    [304, "If-Modified-Since: Sun Nov  6 08:49:37 1994"],
    [200, "If-Modified-Since: Sun Nov  6 08:49:36 1994"],
    [200, `If-Modified-Since: ${BEFORE}`],
    [200, "If-Modified-Since: 2999"],
    [200, "If-Modified-Since: Sun, 31 Nov 1994 08:49:37 GMT"],
    [200, `If-Modified-Since: ${AFTER}`, `If-Modified-Since: ${AFTER}`],
    [200, 'If-None-Match: "x"', `If-Modified-Since: ${AFTER}`],
    [304, `If-None-Match: ${tag}`, `If-Modified-Since: ${BEFORE}`],
    [412, 'If-Match: "x"', `If-None-Match: ${tag}`],
    [304, `If-None-Match: ${tag}`, "Range: bytes=99-"],
    [412, 'If-Match: "x"', "Range: bytes=0-1"],
  ];
  for (const [status, ...fields] of cases) {
    assert.deepEqual([(await get("/digits", ...fields)).status, ...fields], [status, ...fields]);
    assert.deepEqual([(await head("/digits", ...fields)).status, ...fields], [status, ...fields]);
  }
  assert.equal((await get("/none", "If-Match: *")).status, 404);
});

test("a 304 has only what refreshes a cache, and a 412 or 416 nothing that a cache would keep", async (t) => {
  const { open, tag } = await startDigits(t);
  const conditions = [`If-None-Match: ${tag}`, 'If-Match: "x"', "Range: bytes=10-"];
  const wire = await open(...conditions.map((field) => request("GET /digits", field)));
  const nextFields = async () => (await wire.message()).fields.filter(([name]) => name !== "Date");
  assert.deepEqual(await nextFields(), [["Cache-Control", "max-age=60"], ["ETag", tag]]);
  assert.deepEqual(await nextFields(), [["Content-Length", "0"]]);
  assert.deepEqual(await nextFields(), [["Content-Range", "bytes */10"], ["Content-Length", "0"]]);
});

test("for other methods a matching tag is a 412, and dates and ranges do not apply", async (t) => {
  const { path, tag } = await startDigits(t);
  const { ask } = await startAsking(t, (req, res) => sendFile(req, res, path));
  assert.equal((await ask(request("POST /", `If-None-Match: ${tag}`))).status, 412);
  assert.equal((await ask(request("POST /", `If-Modified-Since: ${AFTER}`, "Range: bytes=0-0"))).body, "0123456789");
});

test("one range gets its part, and any other Range the whole file", async (t) => {
  const { get, head } = await startDigits(t);
  const answerTo = async (range, target = "/digits") => {
    const response = await get(target, `Range: ${range}`);
    return [response.status, response.get("content-range"), response.body];
  };
  const huge = "9".repeat(400);
  const parts = { "0-0": [0, 0], "2-4": [2, 4], "7-": [7, 9], "-3": [7, 9], "-11": [0, 9], "08-10,": [8, 9] };
  for (const [range, [first, last]] of Object.entries({ ...parts, [`9-${huge}`]: [9, 9], [`-${huge}`]: [0, 9] })) {
    const expected = [206, `bytes ${first}-${last}/10`, "0123456789".slice(first, last + 1)];
    assert.deepEqual(await answerTo(`Bytes=${range}`), expected);
  }
  for (const range of ["10-", "10-11", "-0", `${huge}-`]) {
    assert.deepEqual(await answerTo(`bytes=${range}`), [416, "bytes */10", ""]);
  }
  for (const range of ["bytes=0-1,3-4", "bytes=4-2", "bytes=-", "bytes=", "bytes=1e0-2", "bytes=--1", "lines=0-1"]) {
    assert.deepEqual(await answerTo(range), [200, undefined, "0123456789"]);
  }
  assert.deepEqual(await answerTo("bytes=0-", "/empty"), [416, "bytes */0", ""]);
  assert.deepEqual(await answerTo("bytes=-1", "/empty"), [200, undefined, ""]);
  const bare = await head("/digits", "Range: bytes=0-1");
  assert.deepEqual([bare.status, bare.get("content-length"), bare.get("accept-ranges")], [200, "10", "bytes"]);
});

test("If-Range needs the strong tag or the exact date", async (t) => {
  const { get, tag } = await startDigits(t);
  const statuses = [];
  for (const value of [tag, THEN, `W/${tag}`, '"x"', "*", AFTER, BEFORE]) {
    statuses.push((await get("/digits", "Range: bytes=0-1", `If-Range: ${value}`)).status);
  }
  assert.deepEqual(statuses, [206, 206, 200, 200, 200, 200, 200]);
  assert.equal((await get("/digits", "Range: bytes=99-", 'If-Range: "x"')).status, 200);
});
