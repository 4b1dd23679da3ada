import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { appendFileSync, renameSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { get, serveFiles } from "../../mod.ts";
import { request } from "../support/server.ts";
import { canListDescriptors, descriptorsIn, siteWith, startAsking, startSite } from "../support/site.ts";
import { sleep, until } from "../support/wire.ts";

/** Far more than the sockets' buffers hold, so that a client that stops reading stops the server. */
const LARGE = 48 * 2 ** 20;

/** A site with a sparse file called "large". */
async function startLarge(t, size = LARGE) {
  const site = await startSite(t, { large: "" });
  const path = join(site.root, "large");
  truncateSync(path, size);
  return { ...site, path };
}

test("a file of many pieces arrives intact at slow and quick clients, whole or in part", async (t) => {
  const content = randomBytes(12_000_001);
  const { server } = await startSite(t, { a: content });
  await Promise.all([[0, 12_000_000], [1, 131_072], [1, 131_073], [70_000, 9_000_000]].map(async ([first, last], i) => {
    const response = await get(`${server.url}/a`, { headers: { Range: `bytes=${first}-${last}` } });
    await sleep(i === 0 ? 200 : 0);
    assert.ok(content.subarray(first, last + 1).equals(await response.readAll()));
  }));
});

test("a range past 4 GiB is read from its own place", async (t) => {
  const { get, path } = await startLarge(t, 5 * 2 ** 30);
  appendFileSync(path, "end");
  const part = await get("/large", "Range: bytes=-4");
  assert.deepEqual([part.body, part.get("content-range")], ["\0end", "bytes 5368709119-5368709122/5368709123"]);
});

test("a file that shrinks cuts its response, even if the handler catches that", async (t) => {
  const root = siteWith(t, { large: "" });
  truncateSync(join(root, "large"), LARGE);
  const caught = [];
  const files = serveFiles(root);
  const { server } = await startAsking(t, (req, res) => files(req, res).catch((error) => caught.push(error)));
  const response = await get(`${server.url}/large`);
  truncateSync(join(root, "large"), 1);
  await assert.rejects(response.readDiscard(), { name: "ReadAbortedError" });
  await until(() => caught.length === 1);
  assert.deepEqual([caught[0].name, /shrunk/.test(caught[0].message)], ["OsError", true]);
});

test("a file that grows and is replaced is sent as it was", async (t) => {
  const { server, path, errors } = await startLarge(t);
  const response = await get(`${server.url}/large`);
  appendFileSync(path, "more");
  writeFileSync(`${path}.new`, "new");
  renameSync(`${path}.new`, path);
  assert.ok(Buffer.alloc(LARGE).equals(await response.readAll()));
  assert.deepEqual(errors, []);
});

test(
  "no descriptor outlives a client that leaves or a server that closes",
  { skip: !canListDescriptors },
  async (t) => {
    const { root, server, open } = await startLarge(t);
    const [leaving, staying] = [await open(request("GET /large")), await open(request("GET /large"))];
    await Promise.all([leaving.head(), staying.head()]);
    await until(() => descriptorsIn(root) === 2);
    leaving.close();
    for (let i = 0; i < 10; i++) (await open(request("GET /large"))).close();
    await until(() => server.connections === 1 && descriptorsIn(root) === 1);
    await server.close({ timeout: 0 });
    await until(() => descriptorsIn(root) === 0);
  },
);

test("no descriptor outlives an answer of any kind", { skip: !canListDescriptors }, async (t) => {
  const root = siteWith(t, { "a": "a", "a.gz": "A", "d/index.html": "", "bad": "" });
  const files = serveFiles(root, { precompressed: true, cacheControl: (path) => path === "/bad" ? 1 : undefined });
  const { ask, get, head } = await startAsking(t, (req, res) => files(req, req.query.size ? res.writeHead(200) : res));
  const answers = await Promise.all([
    get("/a"),
    head("/a"),
    get("/a", "Accept-Encoding: gzip"),
    get("/a", "If-None-Match: *"),
    get("/a", 'If-Match: "x"'),
    get("/a", "Range: bytes=9-"),
    get("/d"),
    ask(request("PUT /a")),
    get("/bad"),
    get("/a?headed"),
  ]);
  assert.deepEqual(answers.map(({ status }) => status), [200, 200, 200, 304, 412, 416, 301, 405, 500, 500]);
  await until(() => descriptorsIn(root) === 0, 2000);
});
