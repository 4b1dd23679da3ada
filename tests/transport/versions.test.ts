// Versions of TLS, and of the runtime.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readJson } from "../../scripts/tools.mjs";
import { connect, listen } from "../../transport/mod.ts";
import { certificates } from "../support/certificates.ts";
import { check, checkUnless, describe, echoing, exchange, isOld, runScript, runtime, text, ways } from "./helpers.ts";

const { ca, issue, server: identity } = certificates();
const rsa = issue(["127.0.0.1"], { rsaBits: 2048 });
const ciphers = "DEFAULT:@SECLEVEL=0";
const cannot = { name: "ValueError", code: "UNSUPPORTED_OPTION", message: /Deno cannot/ };

/** Runs `source` on Node, whose TLS can play an old peer, and gives the first thing that it prints. */
async function onNode(own, source, data) {
  const program = `const tls = require("node:tls"), data = JSON.parse(process.argv[1]); ${source}`;
  const child = spawn("node", ["-e", program, JSON.stringify(data)], { stdio: ["ignore", "pipe", "inherit"] });
  own({ close: () => child.kill() });
  return JSON.parse(String((await once(child.stdout, "data"))[0]));
}

/** Starts a server for each set of options, which tells its clients the version in use. */
async function devices(own, ...optionSets) {
  const source = `Promise.all(data.map((options) => new Promise((resolve) => {
    const server = tls.createServer(options, (socket) => socket.on("error", () => {}).write(socket.getProtocol()));
    server.listen(0, "127.0.0.1", () => resolve({ hostname: "127.0.0.1", port: server.address().port }));
  }))).then((addresses) => console.log(JSON.stringify(addresses)));`;
  return await onNode(own, source, optionSets);
}

/** For each version, whether a client that knows no later one gets through. */
function admitted(own, { port }) {
  const source = `Promise.all(["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"].map((maxVersion) => new Promise((resolve) => {
    tls.connect({ ...data, minVersion: "TLSv1", maxVersion }, () => resolve(true))
      .on("error", () => {}).on("close", () => resolve(false));
  }))).then((results) => console.log(JSON.stringify(results)));`;
  return onNode(own, source, { host: "127.0.0.1", port, ca, ciphers });
}

const versionOf = async (own, attempt) => text(await own(await attempt).read());

describe("minVersion", () => {
  check("is TLS 1.2 for a listener, unless it is given", async (own) => {
    assert.deepEqual(await admitted(own, (await echoing(own, rsa)).address), [false, false, true, true]);
  });

  checkUnless(isOld, "keeps older clients out", async (own) => {
    const { address } = await echoing(own, { ...rsa, minVersion: "TLSv1.3" });
    assert.deepEqual(await admitted(own, address), [false, false, false, true]);
  });

  checkUnless(isOld && runtime === "bun", "lets older clients in, where the runtime can", async (own) => {
    const listening = echoing(own, { ...rsa, minVersion: "TLSv1.1" });
    if (runtime === "deno") await assert.rejects(listening, cannot);
    else assert.deepEqual(await admitted(own, (await listening).address), [false, true, true, true]);
  });

  checkUnless(isOld, "keeps a client from older servers", async (own) => {
    const [older, newer] = await devices(own, { ...rsa, maxVersion: "TLSv1.2" }, rsa);
    for (const secure of Object.values(ways)) {
      assert.equal(await versionOf(own, secure(older, { ca, minVersion: "TLSv1.2" })), "TLSv1.2");
      assert.equal(await versionOf(own, secure(newer, { ca, minVersion: "TLSv1.3" })), "TLSv1.3");
      const refused = { code: "HANDSHAKE_FAILED", message: /lack TLSv1\.3/ };
      await assert.rejects(secure(older, { ca, minVersion: "TLSv1.3" }), refused);
    }
  });

  check("must name a version", async () => {
    for (const minVersion of ["1.2", "tlsv1.2", "SSLv3", 1.2, null]) {
      const bad = { code: "BAD_OPTION", message: /minVersion.*TLSv1\.2/ };
      await assert.rejects(listen({ port: 0, tls: { ...identity, minVersion } }), bad);
      await assert.rejects(connect({ hostname: "127.0.0.1", port: 1, tls: { minVersion } }), bad);
    }
  });
});

describe("legacy", () => {
  const small = issue(["127.0.0.1"], { rsaBits: 1024 });
  const old = [
    { ...small, ciphers, minVersion: "TLSv1", maxVersion: "TLSv1" },
    { ...small, ciphers, maxVersion: "TLSv1.2" },
    { ...rsa, ciphers: "AES128-SHA", maxVersion: "TLSv1.2" },
  ];

  checkUnless(
    isOld && runtime === "bun",
    "reaches old devices and still verifies, where the runtime can",
    async (own) => {
      const addresses = await devices(own, ...old);
      const legacy = { ca, legacy: true };
      if (runtime === "deno") return await assert.rejects(connect({ ...addresses[0], tls: legacy }), cannot);
      for (const secure of Object.values(ways)) {
        const versions = await Promise.all(addresses.map((address) => versionOf(own, secure(address, legacy))));
        assert.deepEqual(versions, ["TLSv1", "TLSv1.2", "TLSv1.2"]);
        await assert.rejects(secure(addresses[0], { legacy: true }), { code: "CERT_UNTRUSTED" });
        await assert.rejects(secure(addresses[0], { ...legacy, minVersion: "TLSv1.2" }), { code: "HANDSHAKE_FAILED" });
      }
      const modern = own(await connect({ ...(await echoing(own, identity)).address, tls: legacy }));
      assert.equal(await exchange(modern, "hello"), "hello");
    },
  );

  if (isOld) return;
  check("is what the error points to, or that this runtime cannot", async (own) => {
    const addresses = await devices(own, ...runtime === "deno" ? old : old.slice(0, 1));
    const message = runtime === "deno" ? /^(?!.*tls\.ca).*Deno cannot/ : /tls\.legacy accepts/;
    for (const address of addresses) {
      await assert.rejects(connect({ ...address, tls: { insecure: true } }), { code: "HANDSHAKE_FAILED", message });
      await assert.rejects(connect({ ...address, tls: { ca } }), { message: /Deno cannot|tls\.legacy accepts/ });
    }
  });
});

describe("a runtime that is too old", () => {
  if (runtime !== "node") return;
  check("is named, with the version that package.json asks for", async (own) => {
    const script = `const attempt = () => listen({ port: 0 }).catch((error) => console.log(error.code, error.message));
      const pretend = (name, value) => Object.defineProperty(process.versions, name, { value });
      const runtime = process.env.PRETEND;
      if (runtime === "deno") globalThis.Deno = { version: { deno: "2.4.10" } };
      if (runtime === "bun") globalThis.Bun = {}, pretend("bun", "1.2.8");
      if (runtime === "node") process.getBuiltinModule = undefined, pretend("node", "22.2.0");
      await attempt();`;
    const { engines } = readJson("package.json");
    for (const [PRETEND, named] of Object.entries({ deno: "Deno 2.4.10", bun: "Bun 1.2.8", node: "Node 22.2.0" })) {
      const needed = `${named.split(" ")[0]} ${engines[PRETEND].split(">=")[1]}`;
      const expected = `UNSUPPORTED_RUNTIME Cannot open a socket on ${named}: it needs ${needed} or later`;
      assert.equal(await runScript(own, script, { env: { PRETEND } }), expected);
    }
  });
});
