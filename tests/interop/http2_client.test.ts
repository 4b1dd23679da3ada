// The client's HTTP/2 on each runtime against nghttpd, nginx and node:http2, directly and through two proxies.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { constants, createSecureServer } from "node:http2";
import { describe, it } from "node:test";
import { certificates } from "../support/certificates.ts";
import { digest, noise, PROSE } from "./content.mjs";
import { netkitOn, RUNTIMES, shared } from "./netkit.ts";
import {
  findPeer,
  folderWith,
  freePorts,
  PROXY_SOURCE,
  startMicrosocks,
  startNginx,
  startServer,
  startTinyproxy,
} from "./peers.ts";

const { ca, server: identity } = certificates();
const SIZE = 2_000_000;
const NOISE = digest(noise(SIZE));
const [nghttpdPort, plainPort, securePort, briefPort, oldPort, tinyPort, socksPort] = await freePorts(7);
const pathOf = folderWith({
  "cert.pem": identity.cert,
  "key.pem": identity.key,
  "noise.bin": noise(SIZE),
  "prose.txt": PROSE,
});

/** With few streams, small windows, padding and no table for the client's fields. */
const nghttpd = shared(() => {
  const flags = "--address=127.0.0.1 -m 3 -w 12 -W 14 -b 7 -c 0 --echo-upload --trailer=x-end:1".split(" ");
  const args = [...flags, "-d", pathOf(), `${nghttpdPort}`, pathOf("key.pem"), pathOf("cert.pem")];
  return startServer(findPeer("nghttpd"), args, nghttpdPort);
});

const site = (listen, more = "") =>
  `server { listen 127.0.0.1:${listen}; root .; ${more}
    location /who { return 200 "$remote_addr $server_protocol $connection"; }
    location /put/ { dav_methods PUT; create_full_put_path on; client_max_body_size 3m; } }`;
const nginx = shared(() =>
  startNginx(
    pathOf,
    `gzip on; gzip_types text/plain; types { text/plain txt; } default_type application/octet-stream;
    ssl_certificate cert.pem; ssl_certificate_key key.pem;
    ${site(`${plainPort} http2`)} ${site(`${securePort} ssl http2`)} ${site(`${oldPort} ssl`)}
    ${site(`${briefPort} ssl http2`, "keepalive_requests 4;")}`,
    plainPort,
  )
);
const tinyproxy = shared(() => startTinyproxy(tinyPort, "user", "secret"));
const microsocks = shared(() => startMicrosocks(socksPort));

async function startNodeServer(t) {
  const sessions = [];
  let hasRefused = false;
  const server = createSecureServer({ ...identity, allowHTTP1: true }, (req, res) => {
    const isHttp2 = req.httpVersionMajor === 2;
    if (isHttp2) req.stream.on("error", () => {});
    if (req.url === "/old" && isHttp2) return req.stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED);
    if (req.url === "/refuse" && !hasRefused) {
      return hasRefused = true, req.stream.close(constants.NGHTTP2_REFUSED_STREAM);
    }
    if (req.url === "/broken") return res.write("half", () => req.stream.destroy(new Error("planned")));
    if (req.url === "/leave") req.stream.session.close();
    if (isHttp2) res.writeEarlyHints({ link: "</a.css>; rel=preload" });
    res.setHeader("X-Version", req.httpVersion);
    res.addTrailers({ "X-End": "1" });
    req.pipe(res);
  });
  server.on("secureConnection", (socket) => sessions.push(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => (server.close(), sessions.forEach((socket) => socket.destroy())));
  return { url: `https://localhost:${server.address().port}`, sessions };
}

const times = (count, call) => Promise.all(Array.from({ length: count }, call));

for (const runtime of RUNTIMES) {
  const request = async (url, options) =>
    (await netkitOn[runtime]()).call("request", url, { http2: "prior-knowledge", tls: { ca }, ...options });
  const who = async (origin, options) => (await request(`${origin}/who`, options)).text.split(" ");

  describe(`the HTTP/2 client on ${runtime}`, () => {
    it("queues for nghttpd's few streams, and keeps to its small windows", async () => {
      await nghttpd();
      const url = `https://localhost:${nghttpdPort}`;
      for (const { body, trailers } of await times(8, () => request(`${url}/noise.bin`, { maxConnections: 1 }))) {
        assert.deepEqual([body, trailers], [NOISE, [["x-end", "1"]]]);
      }
      for (const way of [{ send: SIZE }, { stream: SIZE }, { send: SIZE, headers: { Expect: "100-continue" } }]) {
        assert.equal((await request(url, { method: "POST", ...way })).body, NOISE);
      }
    });

    it("downloads from nginx and uploads to it, with and without TLS", async () => {
      await nginx();
      for (const origin of [`http://127.0.0.1:${plainPort}`, `https://localhost:${securePort}`]) {
        const [, protocol, connection] = await who(origin);
        assert.equal((await request(`${origin}/noise.bin`)).body, NOISE);
        const prose = await request(`${origin}/prose.txt`);
        assert.deepEqual([prose.decoded, prose.body], [true, digest(PROSE)]);
        assert.equal((await request(`${origin}/noise.bin`, { method: "HEAD" })).fields["content-length"], `${SIZE}`);
        assert.ok((await request(`${origin}/put/${runtime}`, { method: "PUT", stream: SIZE })).status < 300);
        assert.equal(digest(readFileSync(pathOf(`put/${runtime}`))), NOISE);
        assert.equal((await request(`${origin}/put/large`, { method: "PUT", send: 2 * SIZE })).status, 413);
        assert.deepEqual([protocol, (await who(origin))[2]], ["HTTP/2.0", connection]);
      }
      assert.equal((await who(`https://localhost:${oldPort}`))[1], "HTTP/1.1");
    });

    it("loses no POST to an nginx that takes four requests a connection", async () => {
      await nginx();
      const answers = await times(40, () => who(`https://localhost:${briefPort}`, { method: "POST", send: 100 }));
      assert.deepEqual(answers.map(([, protocol]) => protocol), Array(40).fill("HTTP/2.0"));
    });

    it("shares one tunnel of tinyproxy, and of microsocks", async () => {
      await Promise.all([nginx(), tinyproxy(), microsocks()]);
      for (const proxy of [`http://user:secret@127.0.0.1:${tinyPort}`, `socks5://127.0.0.1:${socksPort}`]) {
        for (const origin of [`http://127.0.0.1:${plainPort}`, `https://127.0.0.1:${securePort}`]) {
          const answers = await times(5, () => who(origin, { proxy }));
          assert.deepEqual(answers, Array(5).fill([PROXY_SOURCE, "HTTP/2.0", answers[0][2]]));
          assert.equal((await request(`${origin}/noise.bin`, { proxy })).body, NOISE);
        }
      }
    });

    it("follows node:http2 through hints, trailers, a refusal, a reset, a GOAWAY and a fallback", async (t) => {
      const { url, sessions } = await startNodeServer(t);
      const echo = async (path) => {
        const { body, fields, trailers } = await request(url + path, { method: "POST", send: SIZE });
        assert.deepEqual([body, trailers.length], [NOISE, 1]);
        return fields["x-version"];
      };
      assert.deepEqual(await Promise.all(["/", "/", "/refuse"].map(echo)), ["2.0", "2.0", "2.0"]);
      await assert.rejects(request(`${url}/broken`), { name: "ReadAbortedError" });
      assert.deepEqual([await echo("/leave"), sessions.length], ["2.0", 1]);
      assert.deepEqual([await echo("/"), await echo("/old"), sessions.length], ["2.0", "1.1", 3]);
    });
  });
}
