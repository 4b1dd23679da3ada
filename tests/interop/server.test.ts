// The server on each runtime under curl and Python's http.client, with and without TLS.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import { certificates } from "../support/certificates.ts";
import { digest, noise, PROSE } from "./content.mjs";
import { netkitOn, RUNTIMES } from "./netkit.ts";
import { folderWith, runPeer } from "./peers.ts";

const { ca, server } = certificates();
const NOISE = noise(3_000_000);
const pathOf = folderWith({ "ca.pem": ca, "noise.bin": NOISE, "large.bin": noise(5_000_000), "empty.txt": "" });
const file = pathOf("noise.bin");

function curl(args, input) {
  const always = ["--disable", "--silent", "--show-error", "--verbose", "--noproxy", "*", "--cacert", pathOf("ca.pem")];
  // A 100 Continue that never comes must fail the test, where curl would go on after a second.
  return runPeer("curl", [...always, "--expect100-timeout", "600", ...args], input);
}

const curlJson = async (args, input) => JSON.parse((await curl(args, input)).stdout);

for (const runtime of RUNTIMES) {
  for (const tls of [undefined, server]) {
    const name = `the ${tls ? "https" : "http"} server on ${runtime}`;
    let started;
    const at = async (path) => {
      started ??= netkitOn[runtime]().then((netkit) => netkit.call("serve", { tls, limits: { body: 4e6 } }));
      return await started + path;
    };

    describe(`${name}, under curl,`, () => {
      it("takes uploads with a length and in chunks", async () => {
        const sized = await curlJson(["-H", "Expect:", "--data-binary", `@${file}`, await at("/inspect")]);
        assert.deepEqual([sized.body, sized.fields["content-length"]], [digest(NOISE), "3000000"]);
        const piped = await curlJson(["--upload-file", "-", await at("/inspect")], NOISE);
        assert.deepEqual([piped.body, piped.fields["transfer-encoding"]], [digest(NOISE), "chunked"]);
      });

      it("sends 100 Continue for a body that it reads", async () => {
        const { stdout, stderr } = await curl(["-H", "Expect: 100-continue", "-T", file, await at("/inspect")]);
        assert.match(stderr, /^< HTTP\/1.1 100 Continue/m);
        assert.equal(JSON.parse(stdout).body, digest(NOISE));
      });

      it("refuses an expected body before a byte of it is sent", async () => {
        const args = ["-H", "Expect: 100-continue", "-o", pathOf("out"), "-w", "%{http_code} %{size_upload}", "-T"];
        assert.equal((await curl([...args, file, await at("/refuse")])).stdout, "403 0");
        assert.equal((await curl([...args, pathOf("large.bin"), await at("/inspect")])).stdout, "413 0");
      });

      it("gets a refusal through in the middle of an upload", async () => {
        const args = ["-H", "Expect:", "-o", pathOf("out"), "-w", "%{http_code}", "-T", pathOf("large.bin")];
        assert.equal((await curl([...args, await at("/inspect")])).stdout, "413");
      });

      it("answers HTTP/1.0 without chunks", async () => {
        const old = ["--http1.0", "--no-alpn"];
        const { stdout, stderr } = await curl([...old, "--raw", await at("/chunks")]);
        assert.equal(stdout, "one two three");
        assert.doesNotMatch(stderr, /^< Transfer-Encoding/im);
        const { version, body } = await curlJson([...old, "--data-binary", `@${file}`, await at("/inspect")]);
        assert.deepEqual([version, body], ["HTTP/1.0", digest(NOISE)]);
      });

      it("answers an offer of HTTP/2 in HTTP/1.1, and keeps the connection", async () => {
        const url = await at("/inspect");
        const { stdout, stderr } = await curl(["--http2", "-d", "tea", "-w", "\n", url, url]);
        assert.match(stderr, tls ? /ALPN.* h2/ : /^> Upgrade: h2c/m);
        const [first, second] = stdout.trim().split("\n").map((line) => JSON.parse(line));
        assert.deepEqual([first.version, first.body], ["HTTP/1.1", digest("tea")]);
        assert.deepEqual([second.port, second.body], [first.port, digest("tea")]);
      });

      it("reads multipart forms, gathered and streamed", async () => {
        const form = [
          ...["-F", "note=Grüße ☕", "-F", `file=@${file};filename=résumé 1.png;type=image/png`],
          ...["-F", `file=@${pathOf("empty.txt")}`],
        ];
        assert.deepEqual(await curlJson([...form, await at("/form")]), [
          ["note", "Grüße ☕"],
          ["file", "résumé 1.png", "image/png", digest(NOISE)],
          ["file", "empty.txt", "text/plain", digest("")],
        ]);
        const parts = await curlJson([...form, "-H", "Transfer-Encoding: chunked", await at("/parts")]);
        assert.deepEqual(parts, [["note", 11], ["file", 3_000_000], ["file", 0]]);
      });

      it("sends large bodies, gzip and trailers", async () => {
        await curl(["-o", pathOf("out"), await at("/noise?size=3000000")]);
        assert.equal(digest(readFileSync(pathOf("out"))), digest(NOISE));
        assert.equal(digest((await curl(["--compressed", await at("/gzip")])).stdout), digest(PROSE));
        assert.match((await curl(["--include", await at("/chunks")])).stdout, /one two threeX-Words: 3\r\n/);
      });

      it("lets it see that a failed response is cut short", async () => {
        // 18 is a partial transfer, and 56 a failure to receive.
        await assert.rejects(curl([await at("/broken")]), ({ code }) => code === 18 || code === 56);
      });
    });

    it(`${name} serves Python's http.client over one connection`, async () => {
      const script = fileURLToPath(new URL("http_client.py", import.meta.url));
      const seen = JSON.parse((await runPeer("python3", [script, await at(""), pathOf("ca.pem"), file])).stdout);
      const [first, sized, chunked] = [seen.first, seen.sized, seen.chunked].map(({ text }) => JSON.parse(text));
      assert.deepEqual(seen.page.cookies, ["a=1", "b=2"]);
      assert.deepEqual([seen.head.length, seen.head.text], ["1000", ""]);
      assert.deepEqual([seen.empty.status, seen.unread.status, seen.refused.status], [204, 403, 403]);
      assert.equal(seen.chunks.text, "one two three");
      assert.deepEqual(JSON.parse(seen.form.text), [["note", "Grüße & 1+1"]]);
      assert.deepEqual([seen.download.body, sized.body, chunked.body], Array(3).fill(digest(NOISE)));
      assert.equal(chunked.fields["transfer-encoding"], "chunked");
      assert.equal(chunked.port, first.port);
      assert.equal(seen.broken, "cut short");
    });
  }
}
