// The client on each runtime against nginx, directly and through tinyproxy and microsocks.
import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { certificates } from "../support/certificates.ts";
import { digest, noise, PROSE } from "./content.mjs";
import { ECHOED, netkitOn, RUNTIMES, shared } from "./netkit.ts";
import { folderWith, freePorts, PROXY_SOURCE, startMicrosocks, startNginx, startTinyproxy } from "./peers.ts";

const { ca, otherCa, chained, client, otherClient } = certificates();
const NOISE = noise(3_000_000);
const tls = { ca };

const [plainPort, tls12Port, tls13Port, mutual12Port, mutual13Port, tinyPort, socksPort, guardedPort] = await freePorts(
  8,
);
const plain = `http://127.0.0.1:${plainPort}`;
const secure = `https://localhost:${tls13Port}`;
const mutual = `https://localhost:${mutual13Port}`;

const pathOf = folderWith({
  "ca.pem": ca,
  "cert.pem": chained.cert,
  "key.pem": chained.key,
  "noise.bin": NOISE,
  "prose.txt": PROSE,
  "site.conf": `
    root .;
    location /who { return 200 "$remote_addr|$ssl_protocol|$ssl_server_name|$ssl_client_s_dn"; }
    location /connection { return 200 $connection; }
    location /brief { keepalive_timeout 100ms; return 200 $connection; }
    location /twice { keepalive_requests 2; return 200 $connection; }
    location /unframed/ { alias ./; chunked_transfer_encoding off; }
    location /paced/ { alias ./; limit_rate $http_x_rate; access_log paced.log ranges; }
    location /put/ { dav_methods PUT; create_full_put_path on; client_max_body_size 4m; }
    location /to-tls { return 302 ${secure}/who; }`,
});

const tlsServer = (port, version, more = "") =>
  `server { listen 127.0.0.1:${port} ssl; ssl_protocols ${version}; ${more} include site.conf; }`;
const verify = "ssl_verify_client on; ssl_client_certificate ca.pem;";
const nginx = shared(() =>
  startNginx(
    pathOf,
    `gzip on; gzip_types text/plain; gzip_proxied any; gzip_http_version 1.0;
    types { text/plain txt; } default_type application/octet-stream;
    log_format ranges "$status $http_range";
    ssl_certificate cert.pem; ssl_certificate_key key.pem;
    server { listen 127.0.0.1:${plainPort}; include site.conf; }
    ${tlsServer(tls12Port, "TLSv1.2")} ${tlsServer(mutual12Port, "TLSv1.2", verify)}
    ${tlsServer(tls13Port, "TLSv1.3")} ${tlsServer(mutual13Port, "TLSv1.3", verify)}`,
    plainPort,
  )
);

const tinyproxy = shared(() => startTinyproxy(tinyPort, "ada", "secret"));
const microsocks = shared(() => startMicrosocks(socksPort));
const guardedMicrosocks = shared(() => startMicrosocks(guardedPort, "ada", "p@ss:word"));
const PROXIES = {
  "tinyproxy": [tinyproxy, `http://ada:secret@127.0.0.1:${tinyPort}`],
  "microsocks": [microsocks, `socks5://127.0.0.1:${socksPort}`],
  "microsocks with a password and names": [guardedMicrosocks, `socks5h://ada:p%40ss%3Aword@127.0.0.1:${guardedPort}`],
};

for (const runtime of RUNTIMES) {
  const call = async (...args) => (await nginx(), await netkitOn[runtime]()).call(...args);
  const request = (url, options) => call("request", url, { tls, ...options });
  const text = async (url, options) => (await request(url, options)).text;

  describe(`the client on ${runtime}, against nginx,`, () => {
    it("speaks TLS 1.2 and 1.3 to a server with a chain, and sends the host's name", async () => {
      for (const [port, version] of [[tls12Port, "TLSv1.2"], [tls13Port, "TLSv1.3"]]) {
        assert.equal(await text(`https://localhost:${port}/who`), `127.0.0.1|${version}|localhost|`);
        assert.equal((await request(`https://127.0.0.1:${port}/noise.bin`)).body, digest(NOISE));
      }
    });

    it("refuses a certificate from another authority or for another name", async () => {
      for (const tls of [undefined, { ca: otherCa }, { ca, serverName: "other.test" }]) {
        await assert.rejects(request(`${secure}/who`, { tls }), { name: "TlsError" });
      }
    });

    it("shows a client certificate, and only to calls that ask for it", async () => {
      for (const port of [mutual12Port, mutual13Port]) {
        const url = `https://localhost:${port}/who`;
        assert.match(await text(url, { tls: { ca, ...client } }), /\|CN=client$/);
        assert.match(await text(url), /No required SSL certificate/);
        assert.equal((await request(url, { tls: { ca, ...otherClient } })).status, 400);
      }
    });

    it("decodes gzip in chunks, and up to the end of the connection", async () => {
      for (const origin of [plain, secure]) {
        for (const [path, framing] of [["/prose.txt", "chunked"], ["/unframed/prose.txt", undefined]]) {
          const { body, decoded, fields } = await request(origin + path);
          assert.deepEqual([body, decoded, fields["transfer-encoding"]], [digest(PROSE), true, framing]);
        }
      }
    });

    it("gets ranges", async () => {
      const range = (bytes) => request(`${secure}/noise.bin`, { headers: { Range: `bytes=${bytes}` } });
      const { status, fields, body } = await range("1000-200999");
      assert.deepEqual([status, fields["content-range"]], [206, "bytes 1000-200999/3000000"]);
      assert.equal(body, digest(NOISE.subarray(1000, 201_000)));
      assert.equal((await range("-7")).body, digest(NOISE.subarray(-7)));
      assert.match((await range("0-1,5-6")).text, /bytes 0-1\/3000000[^]*bytes 5-6\/3000000/);
      assert.equal((await range("3000000-")).status, 416);
    });

    it("resumes a download from where it stopped", async () => {
      const url = `${plain}/paced/noise.bin`, path = pathOf(`${runtime}.download`);
      const slowly = { resume: true, headers: { "X-Rate": "50k" } };
      await assert.rejects(call("interruptDownload", url, path, slowly), { name: "AbortError" });
      const { size } = statSync(`${path}.part`);
      await call("download", url, path, { resume: true });
      assert.equal(digest(readFileSync(path)), digest(NOISE));
      await request(`${plain}/who`); // The one worker has logged the download by the time it answers this.
      assert.match(readFileSync(pathOf("paced.log"), "utf8"), new RegExp(`^206 bytes=${size}-$`, "m"));
    });

    it("keeps its connection across HEAD, 304 and 404", async () => {
      const first = await text(`${plain}/connection`);
      const { fields } = await request(`${plain}/noise.bin`, { method: "HEAD" });
      assert.equal(fields["content-length"], "3000000");
      assert.equal((await request(`${plain}/noise.bin`, { headers: { "If-None-Match": fields.etag } })).status, 304);
      assert.equal((await request(`${plain}/missing`)).status, 404);
      assert.equal(await text(`${plain}/connection`), first);
    });

    it("goes on after nginx closes an idle connection, even for a POST", async () => {
      for (const origin of [plain, secure]) {
        const first = await text(`${origin}/brief`);
        await sleep(500);
        const second = await request(`${origin}/connection`, { method: "POST", send: 10 });
        assert.equal(second.status, 200);
        assert.notEqual(second.text, first);
      }
    });

    it("loses no GET that crosses an idle close", async () => {
      await Promise.all([plain, secure].flatMap((origin) =>
        [97, 99, 100, 101].map(async (pause) => {
          for (let turn = 0; turn < 5; turn++, await sleep(pause)) {
            assert.equal((await request(`${origin}/brief`)).status, 200);
          }
        })
      ));
    });

    it("takes a new connection when nginx has had enough of one", async () => {
      const connections = new Set();
      for (let turn = 0; turn < 6; turn++) connections.add(Number(await text(`${plain}/twice`, { method: "POST" })));
      assert.ok(connections.size >= 3 && !connections.has(NaN));
    });

    it("uploads with a length, in chunks and after 100 Continue, and hears a refusal", async () => {
      const ways = [{ send: 3e6 }, { stream: 3e6 }, { send: 3e6, headers: { Expect: "100-continue" } }];
      for (const [index, way] of ways.entries()) {
        const path = `/put/${runtime}-${index}`;
        assert.equal((await request(secure + path, { method: "PUT", ...way })).status, 201);
        assert.equal(digest(readFileSync(pathOf(path))), digest(NOISE));
      }
      for (const origin of [plain, secure]) {
        assert.equal((await request(`${origin}/put/large`, { method: "PUT", send: 2e7 })).status, 413);
      }
    });
  });

  for (const [name, [start, proxy]] of Object.entries(PROXIES)) {
    describe(`the client on ${runtime}, through ${name},`, () => {
      const through = async (url, options) => (await start(), request(url, { proxy, ...options }));

      it("reaches http, https and a redirect from one to the other", async () => {
        assert.equal((await through(`${plain}/who`)).text, `${PROXY_SOURCE}|||`);
        assert.equal((await through(`${plain}/to-tls`)).text, `${PROXY_SOURCE}|TLSv1.3|localhost|`);
      });

      it("verifies the server, and shows it a client certificate", async () => {
        await assert.rejects(through(`${secure}/who`, { tls: { ca: otherCa } }), { name: "TlsError" });
        const { text } = await through(`${mutual}/who`, { tls: { ca, ...client } });
        assert.equal(text, `${PROXY_SOURCE}|TLSv1.3|localhost|CN=client`);
      });

      it("moves large bodies both ways", async () => {
        for (const [index, origin] of [plain, secure].entries()) {
          const url = `${origin}/put/${runtime}-${new URL(proxy).port}-${index}`;
          assert.equal((await through(url, { method: "PUT", send: 3e6 })).status, 201);
          assert.equal((await through(url)).body, digest(NOISE));
          assert.equal((await through(`${origin}/prose.txt`)).body, digest(PROSE));
        }
      });

      it("carries a WebSocket", async () => {
        await start();
        assert.deepEqual(await call("echoOverWebSocket", `${await call("serve")}/socket`, { proxy }), ECHOED);
      });

      it("says so when the proxy cannot reach the server", async () => {
        const [port] = await freePorts(1);
        await assert.rejects(through(`https://127.0.0.1:${port}/`), { name: "HttpRequestError" });
      });

      if (new URL(proxy).password === "") return;
      it("says so when the proxy refuses its password", async () => {
        const wrong = Object.assign(new URL(proxy), { password: "wrong" }).href;
        await assert.rejects(through(`${secure}/who`, { proxy: wrong }), { name: "HttpRequestError" });
      });
    });
  }
}
