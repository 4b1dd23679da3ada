// The client against the runtime's own node:http and node:https servers.
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { test } from "node:test";
import { createGzip } from "node:zlib";
import { CookieJar, MultipartData } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { clientFor, MIB, pieces, scratchFolder } from "./helpers.ts";

const { ca, server: identity } = certificates();
const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");

async function gather(req) {
  const all = [];
  for await (const piece of req) all.push(piece);
  return new Blob(all);
}

for (const scheme of ["http", "https"]) {
  const setUp = async (t, handler, options) => {
    const server = scheme === "http" ? http.createServer(handler) : https.createServer({ ...identity }, handler);
    await once(server.listen(0, "127.0.0.1"), "listening");
    const client = clientFor(t, { tls: { ca }, ...options });
    t.after(() => server.close());
    return { client, url: `${scheme}://127.0.0.1:${server.address().port}` };
  };

  test(`node:${scheme}: many calls share a few connections`, async (t) => {
    const ports = new Set();
    const { client, url } = await setUp(t, (req, res) => (ports.add(req.socket.remotePort), res.end(req.url)), {
      maxConnections: 2,
    });
    const paths = Array.from({ length: 50 }, (_, i) => `/${i}`);
    assert.deepEqual(await Promise.all(paths.map((path) => client.getContent(url + path))), paths);
    assert.ok(ports.size <= 2);
  });

  test(`node:${scheme}: large bodies come back whole through a gzip echo`, async (t) => {
    const { client, url } = await setUp(t, (req, res) => {
      res.setHeader("Content-Encoding", "gzip");
      req.pipe(createGzip({ level: 1 })).pipe(res);
    });
    const data = randomBytes(4 * MIB);
    for (
      const [body, headers] of [[data], [pieces(data.subarray(0, 7), data.subarray(7))], [data, {
        Expect: "100-continue",
      }]]
    ) {
      assert.equal(digest(await (await client.put(url, body, { headers })).readAll()), digest(data));
    }
  });

  test(`node:${scheme}: a form parses with the runtime's own parser`, async (t) => {
    const { client, url } = await setUp(t, async (req, res) => {
      const headers = { "Content-Type": req.headers["content-type"] };
      const form = await new Response(await gather(req), { headers }).formData();
      res.end(JSON.stringify([form.get("title"), form.get("file").name, await form.get("file").text()]));
    });
    const form = new MultipartData({ title: "é" }).add("file", "a\r\n--b", "日本.txt");
    assert.deepEqual(await (await client.post(url, form)).json(), ["é", "日本.txt", "a\r\n--b"]);
  });

  test(`node:${scheme}: a login redirect leads to a download that is cut and resumed`, async (t) => {
    const data = randomBytes(MIB);
    const starts = [];
    const { client, url } = await setUp(t, (req, res) => {
      if (req.headers.cookie !== "id=1") return res.writeHead(303, { Location: "/file", "Set-Cookie": "id=1" }).end();
      const start = Number(/\d+/.exec(req.headers.range ?? "0")[0]);
      starts.push(start);
      const fields = { ETag: '"v1"', "Content-Length": MIB - start };
      if (start === 0) return res.writeHead(200, fields).write(data.subarray(0, MIB / 2));
      res.writeHead(206, { ...fields, "Content-Range": `bytes ${start}-${MIB - 1}/${MIB}` }).end(data.subarray(start));
    }, { cookies: new CookieJar() });
    const file = join(scratchFolder(t), "file");
    await assert.rejects(client.downloadFile(url, file, { resume: true, timeout: 500 }), { name: "TimeoutError" });
    await client.downloadFile(url, file, { resume: true });
    assert.deepEqual([digest(readFileSync(file)), starts], [digest(data), [0, MIB / 2]]);
  });
}
