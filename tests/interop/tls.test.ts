// TLS on each runtime as openssl s_client, curl and nginx see it.
import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { describe, it } from "node:test";
import { certificates } from "../support/certificates.ts";
import { encryptedKey, pfxOf } from "../support/openssl.ts";
import { netkitOn, RUNTIMES, shared } from "./netkit.ts";
import { folderWith, freePorts, runPeer, startNginx } from "./peers.ts";

const certs = certificates();
const { ca, issue } = certs;
const [wild, shop] = [issue(["*.a.test"], { name: "wild" }), issue(["Shop.test"], { name: "shop" })];
const device = issue(["127.0.0.1"], { rsaBits: 1024 });
const passphrase = "open sesame";
const [proxyPort, mutualPort, oldPort] = await freePorts(3);

const pathOf = folderWith({
  "ca.pem": ca,
  "intermediate.pem": certs.intermediate,
  "chained.pem": certs.chained.cert + certs.chained.key,
  "client.pem": certs.client.cert + certs.client.key,
  "client.pfx": pfxOf(certs.client, passphrase),
  "other_client.pem": certs.otherClient.cert + certs.otherClient.key,
  "device.pem": device.cert + device.key,
});

const identity = (file) => `ssl_certificate ${file}; ssl_certificate_key ${file};`;
const nginx = shared(() =>
  startNginx(
    pathOf,
    `server {
      listen 127.0.0.1:${mutualPort} ssl; ${identity("chained.pem")} ssl_protocols TLSv1.2;
      ssl_verify_client on; ssl_client_certificate ca.pem;
      return 200 "$ssl_client_s_dn $ssl_server_name $remote_addr";
    }
    server {
      listen 127.0.0.1:${oldPort} ssl; ssl_protocols TLSv1; ssl_ciphers AES128-SHA:@SECLEVEL=0;
      ${identity("device.pem")}
      return 200 "$ssl_protocol $ssl_cipher";
    }
    server {
      listen 127.0.0.1:${proxyPort};
      location / {
        proxy_pass https://127.0.0.1:$arg_port/peer; proxy_ssl_protocols TLSv1.2 TLSv1.3;
        proxy_ssl_server_name on; proxy_ssl_name x.a.test; proxy_ssl_verify on; proxy_ssl_trusted_certificate ca.pem;
        proxy_ssl_certificate client.pem; proxy_ssl_certificate_key client.pem;
      }
    }`,
    proxyPort,
  )
);

const curl = async (...args) =>
  (await runPeer("curl", ["--disable", "--silent", "--show-error", "--fail", "--noproxy", "*", ...args])).stdout;

async function sClient(port, ...args) {
  const always = ["s_client", "-connect", `127.0.0.1:${port}`, "-CAfile", pathOf("ca.pem"), "-verify_return_error"];
  return (await runPeer("openssl", [...always, ...args], "")).stdout;
}

for (const runtime of RUNTIMES) {
  const call = async (...args) => (await netkitOn[runtime]()).call(...args);
  const serve = async (tls) => new URL(await call("serve", { tls })).port;

  describe(`the server on ${runtime}`, () => {
    const several = {
      ...certs.server,
      certificates: [wild, { ...shop, key: encryptedKey(shop.key, passphrase), passphrase }],
    };

    it("gives openssl the certificate for its name under TLS 1.2 and 1.3, and the protocol that it prefers", async () => {
      const port = await serve({ ...several, alpn: ["http/1.1", "other"] });
      const names = [[["-noservername"], "server"], [["-servername", "X.a.TEST"], "wild"], [[
        "-servername",
        "shop.test",
      ], "shop"]];
      for (const version of ["-tls1_2", "-tls1_3"]) {
        for (const [asked, subject] of names) {
          const output = await sClient(port, version, "-alpn", "other,http/1.1", ...asked);
          assert.match(output, new RegExp(`^subject=CN ?= ?${subject}$[^]*^ALPN protocol: http/1.1$`, "m"));
        }
      }
    });

    it("shows openssl new options after setTls", async () => {
      const port = await serve(certs.server);
      await sClient(port, "-tls1_2");
      await call("setTls", { pfx: [...pfxOf(shop, passphrase)], passphrase, minVersion: "TLSv1.3" });
      assert.match(await sClient(port), /^subject=CN ?= ?shop$/m);
      await assert.rejects(sClient(port, "-tls1_2"));
    });

    it("reads the certificate of curl and of nginx, and demands one under every name", async () => {
      const port = await serve({ ...several, clientCa: ca });
      const { subject, fingerprint256 } = new X509Certificate(certs.client.cert);
      for (const name of ["localhost", "x.a.test", "shop.test"]) {
        const to = [
          "--cacert",
          pathOf("ca.pem"),
          "--resolve",
          `${name}:${port}:127.0.0.1`,
          `https://${name}:${port}/peer`,
        ];
        const answer = await curl(...to, "--cert-type", "P12", "--cert", `${pathOf("client.pfx")}:${passphrase}`);
        assert.deepEqual(JSON.parse(answer), { subject, fingerprint256 });
        await assert.rejects(curl(...to));
        await assert.rejects(curl(...to, "--cert", pathOf("other_client.pem")));
      }
      await nginx();
      // From the second on, nginx offers to resume the session.
      for (let i = 0; i < 3; i++) {
        assert.deepEqual(JSON.parse(await curl(`http://127.0.0.1:${proxyPort}/?port=${port}`)), {
          subject,
          fingerprint256,
        });
      }
    });
  });

  describe(`the client on ${runtime}`, () => {
    it("gets what curl gets from nginx, with a PFX, an intermediate as ca and a local address", async () => {
      await nginx();
      const url = `https://localhost:${mutualPort}/`;
      const flags = [
        "--cacert",
        pathOf("intermediate.pem"),
        "--cert",
        pathOf("client.pem"),
        "--interface",
        "127.0.0.3",
      ];
      const tls = { ca: certs.intermediate, pfx: [...pfxOf(certs.client, passphrase)], passphrase };
      const { text } = await call("request", url, { tls, localAddress: "127.0.0.3" });
      assert.deepEqual([text, await curl(...flags, url)], Array(2).fill("CN=client localhost 127.0.0.3"));
      await assert.rejects(call("request", url, { tls: { ...tls, minVersion: "TLSv1.3" } }), {
        code: "HANDSHAKE_FAILED",
      });
    });

    it("reaches an nginx with TLS 1.0 and a small key only by legacy, or says that it cannot", async () => {
      await nginx();
      const request = (tls) => call("request", `https://127.0.0.1:${oldPort}/`, { tls });
      await assert.rejects(request({ insecure: true }), { code: "HANDSHAKE_FAILED", message: /tls\.legacy/ });
      if (runtime === "deno") await assert.rejects(request({ ca, legacy: true }), { code: "UNSUPPORTED_OPTION" });
      else assert.equal((await request({ ca, legacy: true })).text, "TLSv1 AES128-SHA");
    });
  });
}
