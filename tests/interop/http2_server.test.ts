// The HTTP/2 server on each runtime under curl, nghttp, h2load, node:http2, gRPC and Chromium.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:http2";
import { buffer } from "node:stream/consumers";
import { describe, it } from "node:test";
import { certificates } from "../support/certificates.ts";
import { startProgram } from "../support/program.mjs";
import { startChromium } from "./chromium.ts";
import { digest, noise } from "./content.mjs";
import { RUNTIMES, shared } from "./netkit.ts";
import { folderWith, PATIENCE, runPeer } from "./peers.ts";
import grpc from "@grpc/grpc-js";

const { ca, server } = certificates();
const NOISE = noise(3_000_000);
const pathOf = folderWith({ "ca.pem": ca, "noise.bin": NOISE });
const publicKey = new X509Certificate(server.cert).publicKey.export({ type: "spki", format: "der" });
const pin = createHash("sha256").update(publicKey).digest("base64");
const chromium = shared(() => startChromium([`--ignore-certificate-errors-spki-list=${pin}`]));
const same = (bytes) => bytes;

for (const runtime of RUNTIMES) {
  const netkit = shared(() => startProgram(runtime, new URL("http2_program.mjs", import.meta.url)));
  for (const tls of [undefined, server]) {
    let started;
    const at = async (path = "") => await (started ??= netkit().then((it) => it.call("serve", { tls }))) + path;

    const curl = async (path, ...args) => {
      const always = ["--disable", "--silent", "--show-error", "--noproxy", "*", "--cacert", pathOf("ca.pem")];
      return (await runPeer("curl", [...always, tls ? "--http2" : "--http2-prior-knowledge", ...args, await at(path)]))
        .stdout;
    };

    const grpcClient = async (t) => {
      const credentials = tls ? grpc.credentials.createSsl(Buffer.from(ca)) : grpc.credentials.createInsecure();
      const options = { "grpc.enable_http_proxy": 0, "grpc.ssl_target_name_override": "localhost" };
      const client = new grpc.Client(new URL(await at()).host, credentials, options);
      t.after(() => client.close());
      return client;
    };

    describe(`the HTTP/2 server on ${runtime}, ${tls ? "with" : "without"} TLS,`, () => {
      it("gives curl a download, and takes an upload that waits for 100 Continue", async () => {
        assert.equal(await curl("/noise?size=3000000", "-o", pathOf("out"), "-w", "%{http_version}"), "2");
        assert.equal(digest(readFileSync(pathOf("out"))), digest(NOISE));
        const upload = ["-H", "Expect: 100-continue", "--expect100-timeout", "600", "-T", pathOf("noise.bin")];
        assert.equal(JSON.parse(await curl("/inspect", ...upload)).body, digest(NOISE));
      });

      it("gives curl an answer before its upload has ended", async () => {
        assert.equal(await curl("/refuse", "--data-binary", `@${pathOf("noise.bin")}`), "Not for you");
        assert.equal(await curl("/style.css", "--data-binary", `@${pathOf("noise.bin")}`), "form { width: 123px }");
      });

      it("lets curl see that a response broke", async () => {
        await assert.rejects(curl("/broken"), { stderr: /INTERNAL_ERROR/ });
      });

      it("serves nghttp with padding, CONTINUATION, trailers, no table and small windows", async () => {
        const odd = ["--padding=100", "--continuation", "--header-table-size=0", "--window-bits=6", "--trailer=a: b"];
        const { stdout } = await runPeer("nghttp", [...odd, "--data", pathOf("noise.bin"), await at("/inspect")]);
        assert.equal(JSON.parse(stdout).body, digest(NOISE));
      });

      it("answers all of h2load's requests", async () => {
        const { stdout } = await runPeer("h2load", [
          "-n2000",
          "-c2",
          "-m200",
          "-w14",
          "-W16",
          await at("/noise?size=20000"),
        ]);
        assert.match(stdout, /2000 succeeded/);
      });

      it("serves node:http2 many streams at once, and trailers", async (t) => {
        const session = connect(await at(), { ca });
        t.after(() => session.close());
        const post = (size) => buffer(session.request({ ":method": "POST", ":path": "/inspect" }).end(noise(size)));
        const sizes = Array.from({ length: 20 }, (_, i) => i * 30_000);
        const answers = (await Promise.all(sizes.map(post))).map((bytes) => JSON.parse(bytes).body);
        assert.deepEqual(answers, sizes.map((size) => digest(noise(size))));
        const stream = session.request({ ":path": "/chunks" });
        const [[trailers], body] = await Promise.all([once(stream, "trailers"), buffer(stream)]);
        assert.deepEqual([`${body}`, trailers["x-words"]], ["one two three", "3"]);
      });

      it("answers a unary gRPC call, and one with a status alone", async (t) => {
        const client = await grpcClient(t);
        const call = (name) =>
          new Promise((resolve) =>
            client.makeUnaryRequest(`/test.Echo/${name}`, same, same, NOISE, (error, reply) => resolve(error ?? reply))
          );
        assert.equal(digest(await call("Once")), digest(NOISE));
        assert.equal((await call("Missing")).code, grpc.status.UNIMPLEMENTED);
      });

      it("streams a gRPC call both ways", async (t) => {
        const metadata = grpc.Metadata.fromHttp2Headers({ "x-caller": "me" });
        const call = (await grpcClient(t)).makeBidiStreamRequest("/test.Echo/Each", same, String, metadata);
        for (const message of ["one", "two", "three"]) {
          call.write(Buffer.from(message));
          assert.deepEqual(await once(call, "data"), [message]);
        }
        const [status] = await once(call.end(), "status");
        assert.deepEqual([status.code, status.metadata.get("x-caller")], [grpc.status.OK, ["me"]]);
      });

      if (!tls) return;
      it(
        "gives Chromium a page over one connection, and a WebSocket over another",
        { timeout: 2 * PATIENCE },
        async () => {
          const tab = await (await chromium()).openTab();
          await tab.follow((url) => location.assign(url), await at());
          const seen = await tab.run(async () => {
            const post = async () =>
              (await fetch("/inspect", { method: "POST", body: new Uint8Array(300_000) })).json();
            const answers = await Promise.all(Array.from({ length: 20 }, post));
            const socket = new WebSocket(`wss://${location.host}/socket`, "echo");
            socket.onopen = () => socket.send("hello");
            return {
              protocol: performance.getEntriesByType("navigation")[0].nextHopProtocol,
              script: globalThis.fromScript,
              answers: [...new Set(answers.map(({ fields, body }) => `${fields.cookie} ${body}`))],
              connections: new Set(answers.map(({ port }) => port)).size,
              echoed: await new Promise((resolve) => socket.onmessage = ({ data }) => (socket.close(), resolve(data))),
            };
          });
          const answers = [`a=1; b=2 ${digest(new Uint8Array(300_000))}`];
          assert.deepEqual(seen, { protocol: "h2", script: "ünzipped", answers, connections: 1, echoed: "hello" });
        },
      );
    });
  }
}
