// A server that does its own TLS, and one that shares its port.
import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { AsyncHttpClient, connect, getContent, request as call } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { pfxOf } from "../support/openssl.ts";
import { httpProxy, socksProxy } from "../support/proxies.ts";
import { request, runProgram, start } from "../support/server.ts";
import { until } from "../support/wire.ts";

const certs = certificates();
const { ca } = certs;
const slow = { timeout: 60_000 };

test("setTls under load fails no request, and leaves an open connection its certificate", slow, async (t) => {
  const generation = (n) => certs.issue(["127.0.0.1"], { name: `generation ${n}` });
  const { server, errors } = await start(t, async (req, res) => res.end(await req.text()), { tls: generation(0) });
  const [kept, fresh] = [{}, { Connection: "close" }].map((headers) => new AsyncHttpClient({ tls: { ca }, headers }));
  t.after(() => [kept, fresh].forEach((client) => client.close()));
  const ask = async (client) => {
    const response = await client.post(server.url, "hello");
    assert.equal(await response.text(), "hello");
    return Number(response.peerCertificate.subject.at(-1));
  };
  await ask(kept);
  let current = 0;
  let answers = 0;
  const load = Array.from({ length: 6 }, async () => {
    while (current < 9) {
      const least = current;
      assert.ok(await ask(fresh) >= least);
      if (++answers % 5 === 0 && current < 9) server.setTls(generation(++current));
    }
  });
  await Promise.all(load);
  assert.deepEqual([await ask(kept), await ask(fresh), errors], [0, 9, []]);
});

test("serve and setTls take a PFX, and bad options change nothing", async (t) => {
  const packed = (identity) => ({ pfx: pfxOf(identity, "open"), passphrase: "open" });
  const { server } = await start(t, (_req, res) => res.end("ok"), { tls: packed(certs.wrongName) });
  await assert.rejects(getContent(server.url, { tls: { ca } }), { code: "CERT_NAME_MISMATCH" });
  server.setTls(packed(certs.server));
  assert.throws(() => server.setTls({ ...packed(certs.wrongName), passphrase: "shut" }), { code: "BAD_PASSPHRASE" });
  assert.equal(await getContent(server.url, { tls: { ca } }), "ok");
});

test("an adapter is given the certificate and key of a PFX", async (t) => {
  let given;
  const transport = { listen: (options) => Promise.reject(given = options.tls) };
  await assert.rejects(
    start(t, () => {}, { transport, tls: { pfx: pfxOf(certs.server, "open"), passphrase: "open" } }),
  );
  assert.deepEqual(given, { ...certs.server });
});

const proxies = {
  "directly": () => undefined,
  "through CONNECT": async (t) => (await httpProxy(t)).url,
  "through SOCKS5": async (t) => `socks5h://${(await socksProxy(t)).host}`,
};

for (const [way, startProxy] of Object.entries(proxies)) {
  test(`${way}, a request and its response show each other's certificate`, async (t) => {
    const tls = { ...certs.chained, clientCa: ca };
    const { server } = await start(t, (req, res) => res.end(req.peerCertificate.subject), { tls, http2: true });
    for (const http2 of [false, true]) {
      const client = new AsyncHttpClient({ proxy: await startProxy(t), tls: { ca, ...certs.client }, http2 });
      t.after(() => client.close());
      const response = await client.get(server.url);
      assert.deepEqual([await response.text(), response.protocol], ["CN=client", http2 ? "h2" : "http/1.1"]);
      client.close();
      assert.equal(response.peerCertificate.issuer, "CN=netkit intermediate CA");
    }
  });
}

test("there is no certificate without TLS, and none of a client that was not asked", async (t) => {
  for (const tls of [undefined, certs.server]) {
    const { server } = await start(t, (req, res) => res.end(String(req.peerCertificate)), { tls });
    const response = await call(server.url, { tls: { ca, ...certs.client } });
    assert.deepEqual([await response.text(), response.peerCertificate?.subject], ["undefined", tls && "CN=server"]);
  }
});

test("plain HTTP to an HTTPS port is told to onError as that, and the connection closes", async (t) => {
  const { server, errors } = await start(t, () => assert.fail("reached the handler"), { tls: certs.server });
  const socket = await connect(server.address);
  t.after(() => socket.close());
  await socket.write(new TextEncoder().encode(request()));
  assert.equal(await socket.read().catch(() => null), null);
  await until(() => errors.length > 0);
  assert.deepEqual(errors.map(({ code }) => code), ["HANDSHAKE_FAILED"]);
  assert.match(errors[0].message, /plain HTTP to an HTTPS port/);
});

test("workers of node:cluster share a port, or are told of reusePort", slow, async (t) => {
  const { stdout } = await runProgram(
    t,
    `import cluster from "node:cluster";
    import { once } from "node:events";
    import process from "node:process";
    if (cluster.isPrimary) {
      const spare = await netkit.listen({ port: 0 });
      spare.close();
      const workers = [];
      for (let i = 0; i < 2; i++) {
        workers.push(cluster.fork({ PORT: spare.address.port }));
        console.log((await once(workers[i], "message"))[0]);
      }
      console.log(await netkit.getContent("http://127.0.0.1:" + spare.address.port));
      await Promise.all(workers.map((worker) => (worker.process.kill(), once(worker, "exit"))));
      process.exit();
    }
    process.on("message", () => {});
    const serving = netkit.serve({ port: Number(process.env.PORT) }, (_req, res) => res.end("ok"));
    process.send(await serving.then(() => "serving", (error) => error.message));`,
  );
  const second = process.versions.deno || process.versions.bun ? ".*reusePort.*EADDRINUSE.*" : "serving";
  assert.match(stdout, new RegExp(`^serving\n${second}\nok\n$`));
});
