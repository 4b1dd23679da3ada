// A little of everything, for the oldest version of each runtime: npm run test:oldest
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { acceptWebSocket, AsyncHttpClient, connectWebSocket, fetchHandler, MultipartData, serve } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { httpProxy, socksProxy } from "../support/proxies.ts";
import { check, describe, MiB, pattern, runScript, tempFolder } from "../transport/helpers.ts";

const certs = certificates();
const { ca } = certs;
const PROSE = "Grüße ☕ ".repeat(20_000);
const ENCODERS = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync };

async function app(req, res) {
  const name = req.path.slice(1);
  if (name in ENCODERS) return await res.writeHead(200, { "Content-Encoding": name }).end(ENCODERS[name](PROSE));
  if (name === "prose") return await res.end(PROSE);
  if (name === "form") return await res.end(await (await req.formData()).get("file").text());
  if (name === "socket") {
    const socket = await acceptWebSocket(req, res);
    for await (const message of socket) await socket.send(message);
    return;
  }
  await res.end(await req.readAll());
}

async function start(own, options, handler = app) {
  const server = await serve({ port: 0, onError() {}, limits: { body: 8 * MiB }, ...options }, handler);
  own({ close: () => server.close({ timeout: 0 }) });
  return server;
}

for (const [scheme, tls] of Object.entries({ http: undefined, https: certs.server })) {
  describe(scheme, () => {
    const scene = async (
      own,
      handler,
    ) => [await start(own, { tls }, handler), own(new AsyncHttpClient({ tls: { ca } }))];

    check("carries large bodies both ways, on a connection that is kept or closed", async (own) => {
      const [server, client] = await scene(own);
      const body = pattern(4 * MiB);
      for (const headers of [{}, {}, { Connection: "close" }]) {
        const response = await client.request(server.url, { method: "POST", body, headers });
        assert.ok(body.equals(Buffer.from(await response.readAll())));
      }
    });

    check("decodes each coding, takes a form and saves a download", async (own) => {
      const [server, client] = await scene(own);
      for (const coding in ENCODERS) assert.ok(await client.getContent(`${server.url}/${coding}`) === PROSE, coding);
      const form = new MultipartData().add("file", "Grüße", "a.txt");
      assert.equal(await client.postContent(`${server.url}/form`, form), "Grüße");
      const path = join(tempFolder(own), "prose.txt");
      await client.downloadFile(`${server.url}/prose`, path);
      assert.ok(readFileSync(path, "utf8") === PROSE);
    });

    check("runs a fetch handler", async (own) => {
      const [server, client] = await scene(own, fetchHandler(async (request) => Response.json(await request.text())));
      assert.equal(await (await client.fetch(server.url, { method: "POST", body: "hello" })).json(), "hello");
    });

    check("echoes over a WebSocket", async (own) => {
      const server = await start(own, { tls });
      const socket = await connectWebSocket(`${server.url.replace("http", "ws")}/socket`, { tls: { ca } });
      await socket.send(PROSE);
      for await (const message of socket) {
        assert.ok(message === PROSE);
        await socket.close();
      }
      assert.equal((await socket.closed).code, 1000);
    });

    check("speaks HTTP/2", async (own) => {
      const server = await start(own, { tls, http2: true });
      const client = own(new AsyncHttpClient({ tls: { ca }, http2: tls ? true : "prior-knowledge" }));
      const response = await client.post(server.url, PROSE);
      assert.deepEqual([response.protocol, await response.text() === PROSE], ["h2", true]);
    });

    check("answers the blocking client, and lets a program exit", async (own) => {
      const server = await start(own, { tls });
      const near = (path) => new URL(path, import.meta.url);
      const script = `import { getContent, serve } from "${near("../../mod.ts")}";
        import { HttpClient } from "${near("../../http/sync/mod.ts")}";
        const [url, tls, ca] = ${JSON.stringify([server.url, tls, ca])};
        console.log(new HttpClient({ tls: { ca } }).postContent(url, "blocking"));
        const server = await serve({ port: 0, tls: tls ?? undefined }, (_req, res) => res.end("own"));
        console.log(await getContent(server.url, { tls: { ca } }));
        await server.close();`;
      assert.equal(await runScript(own, script, { denoFlags: ["--allow-net", "--allow-read"] }), "blocking\nown");
    });
  });
}

const proxies = {
  "directly": () => undefined,
  "through CONNECT": async (t) => (await httpProxy(t)).url,
  "through SOCKS5": async (t) => `socks5h://${(await socksProxy(t)).host}`,
};

for (const [way, startProxy] of Object.entries(proxies)) {
  check(`${way}, credentials go to no server with a certificate for another name`, async (own) => {
    const seen = [];
    const server = await start(own, { tls: certs.wrongName }, (req, res) => {
      seen.push(req.fields.get("authorization"));
      return res.end("served");
    });
    const proxy = await startProxy({ after: (close) => own({ close }) });
    const client = own(new AsyncHttpClient({ proxy, tls: { ca }, headers: { Authorization: "secret" } }));
    for (const host of ["localhost", "127.0.0.1"]) {
      await assert.rejects(client.get(`https://${host}:${server.port}`), { code: "CERT_NAME_MISMATCH" });
    }
    assert.deepEqual(seen, []);
    assert.equal(await client.getContent(server.url, { tls: { ca, serverName: "other.test" } }), "served");
  });
}
