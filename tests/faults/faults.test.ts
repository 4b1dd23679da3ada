// Cuts, resets, stalls and aborts each exchange at every byte offset. run.ts says what must hold afterwards.
// FAULTS_VARIANT=1, 2, 3... is slower: it samples no fault, and tries other buffer sizes and moments.
import assert from "node:assert/strict";
import process from "node:process";
import { after, test } from "node:test";
import { startProgram } from "../support/program.mjs";
import { exchanges } from "./exchanges.ts";

const { bun, deno, node } = process.versions;
const runtime = bun ? "bun" : deno ? "deno" : node.startsWith("20.") ? "node20" : "node";
const variant = Number(process.env.FAULTS_VARIANT ?? 0);

// The sweep takes over the clock, and some runtimes run every test file in one process.
let program;
after(async () => await (await program)?.stop());

for (const name of Object.keys(exchanges)) {
  test(`${name}: a fault at any byte gives the whole result or a typed error, and leaks nothing`, async (t) => {
    program ??= startProgram(runtime, new URL("./sweep.ts", import.meta.url));
    const { runs, completed, problems } = await (await program).call("sweep", name, variant);
    assert.deepEqual(problems, []);
    assert.ok(completed > 1 && completed < runs, `${completed} of ${runs} runs completed: expected both outcomes`);
    t.diagnostic(`${runs} runs`);
  });
}
