import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { AsyncHttpClient, compress, openEvents, readEvents, serveFiles } from "../../mod.ts";
import { start } from "../support/server.ts";
import { canListDescriptors, descriptorsIn, siteWith } from "../support/site.ts";
import { until } from "../support/wire.ts";

test("files, compression and events share one HTTP/2 connection, and each can be left by itself", async (t) => {
  const [bytes, text] = [randomBytes(30_000_000), randomBytes(300_000).toString("hex")];
  const root = siteWith(t, { "a.bin": bytes, "a.txt": text });
  const files = serveFiles(root);
  const streams = [];
  const handler = (req, res) => req.path === "/" ? streams.push(openEvents(req, res)) : files(req, res);
  const { server, errors } = await start(t, compress(handler), { http2: true });
  const client = new AsyncHttpClient({ http2: "prior-knowledge" });
  t.after(() => client.close());
  const get = (path, headers) => client.get(server.url + path, { headers });

  const [left, kept] = [await get("/"), readEvents(await get("/"))];
  const [part, zipped] = await Promise.all([get("/a.bin", { Range: "bytes=1-999999" }), get("/a.txt")]);
  assert.deepEqual([zipped.protocol, zipped.fields.get("content-encoding"), server.connections], ["h2", "br", 1]);
  assert.ok(await zipped.text() === text && bytes.subarray(1, 1_000_000).equals(await part.readAll()));

  left.close();
  (await get("/a.bin")).close();
  await until(() => streams[0].signal.aborted && (!canListDescriptors || descriptorsIn(root) === 0));
  streams[1].send("still here");
  assert.equal((await kept.next()).value.data, "still here");
  const [last] = await Promise.all([kept.next(), server.close({ timeout: -1 })]);
  assert.ok(last.done);
  // The download that was left, and nothing else.
  assert.match(errors.map(({ name }) => name).join(), /^(Read|Write)AbortedError$/);
});
