// The client on each runtime against the server on each, with and without TLS.
import assert from "node:assert/strict";
import { it } from "node:test";
import { certificates } from "../support/certificates.ts";
import { digest, noise, PROSE } from "./content.mjs";
import { ECHOED, netkitOn, RUNTIMES } from "./netkit.ts";

const { ca, server, client } = certificates();
const SIZE = 600_000;
const NOISE = digest(noise(SIZE));
const WAYS = {
  "TCP": {},
  "TLS": { serverTls: server, tls: { ca } },
  "TLS with a client certificate": { serverTls: { ...server, clientCa: ca }, tls: { ca, ...client } },
};

async function converse(caller, url, tls) {
  const request = (path, options) => caller.call("request", url + path, { tls, ...options });
  const inspect = async (path, options) => JSON.parse((await request(path, options)).text);

  const first = await inspect("/inspect");
  assert.equal(first.secure, tls !== undefined);
  assert.equal((await request(`/noise?size=${SIZE}`)).body, NOISE);
  assert.equal((await request("/gzip")).body, digest(PROSE));
  const { text, trailers } = await request("/chunks");
  assert.deepEqual([text, trailers], ["one two three", [["X-Words", "3"]]]);
  assert.deepEqual(await inspect("/form", { method: "POST", form: SIZE }), [
    ["note", "Grüße"],
    ["file", "résumé.png", "image/png", NOISE],
  ]);
  for (const way of [{ send: SIZE }, { stream: SIZE }, { send: SIZE, headers: { Expect: "100-continue" } }]) {
    assert.equal((await inspect("/inspect", { method: "PUT", ...way })).body, NOISE);
  }
  assert.equal((await inspect("/inspect")).port, first.port, "The connection is kept");

  assert.equal((await inspect("/redirect", { method: "POST", send: SIZE })).body, NOISE);
  assert.equal((await request("/refuse", { method: "POST", send: 10 * SIZE })).status, 403);
  await assert.rejects(request("/broken"), { name: "ReadAbortedError" });
  assert.deepEqual(await caller.call("echoOverWebSocket", `${url}/socket`, { tls }), ECHOED);
}

for (const serving of RUNTIMES) {
  for (const calling of RUNTIMES) {
    for (const [way, { serverTls, tls }] of Object.entries(WAYS)) {
      it(`the client on ${calling} talks to the server on ${serving} over ${way}`, async () => {
        const [host, caller] = await Promise.all([netkitOn[serving](), netkitOn[calling]()]);
        await converse(caller, await host.call("serve", { tls: serverTls }), tls);
      });
    }
  }
}

for (const runtime of RUNTIMES) {
  it(`the client on ${runtime} keeps a connection whose answer comes while it is busy`, async () => {
    const [host, caller] = await Promise.all([netkitOn[runtime === "node" ? "bun" : "node"](), netkitOn[runtime]()]);
    for (const { serverTls, tls } of Object.values(WAYS)) {
      const url = await host.call("serve", { tls: serverTls });
      assert.equal(new Set(await caller.call("portsWhileBusy", `${url}/inspect`, { tls })).size, 1);
    }
  });
}
