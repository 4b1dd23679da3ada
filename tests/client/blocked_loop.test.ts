import assert from "node:assert/strict";
import { test } from "node:test";
import { certificates } from "../support/certificates.ts";
import { runProgram } from "../support/server.ts";
import { deferred } from "../support/wire.ts";
import { origin, reply } from "./helpers.ts";

for (const secure of [false, true]) {
  test(`a POST avoids a connection that closed while the loop was blocked${secure ? ", under TLS" : ""}`, async (t) => {
    const { ca, server: tls } = certificates();
    const server = await origin(t, ({ method }) => reply(method), secure ? { tls } : {});
    const blocked = deferred();
    blocked.promise.then(() => server.wires[0].close());
    const source = `
      import { writeSync } from "node:fs";
      const client = new netkit.AsyncHttpClient(${JSON.stringify({ tls: { ca } })});
      await client.getContent("${server.url}");
      writeSync(1, "blocked ");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
      writeSync(1, await client.postContent("${server.url}", "a"));`;
    assert.equal((await runProgram(t, source, { onOutput: blocked.resolve })).stdout, "blocked POST");
    assert.deepEqual(server.requests.map(({ connection }) => connection), [0, 1]);
  });
}
