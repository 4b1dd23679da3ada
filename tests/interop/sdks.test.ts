import assert from "node:assert/strict";
import { it } from "node:test";
import { startProgram } from "../support/program.mjs";
import { RUNTIMES, shared } from "./netkit.ts";

const EXPECTED = {
  "openai tries again, and streams": ["Grüße", Array(3).fill("Bearer key")],
  "openai uploads a file": ["f", "content"],
  "openai knows a timeout from a failure": ["APIConnectionError", "APIConnectionTimeoutError"],
  "ky sends its body again": [{ done: true }, Array(3).fill('7 {"a":1}')],
  "ky reports a status and a timeout": [410, { why: "gone" }, "TimeoutError"],
  "axios reads gzip, and knows a network error": [{ a: 1 }, '{"b":2}', "ERR_NETWORK"],
  "aws4fetch's signature holds, and its upload has a length": [true, 3 << 20, 3 << 20],
  "is-network-error tells failures from mistakes": [true, true, false, false],
  "p-retry repeats failures, and not mistakes": ["done", "TypeError", 4],
};

for (const runtime of RUNTIMES) {
  const program = shared(() => startProgram(runtime, new URL("sdks.mjs", import.meta.url)));
  for (const [name, expected] of Object.entries(EXPECTED)) {
    it(`with createFetch on ${runtime}, ${name}`, async () => {
      assert.deepEqual(await (await program()).call("run", name), expected);
    });
  }
}
