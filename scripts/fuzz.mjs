// Runs the property tests for longer, and from a new seed. Takes the arguments of `npm test`.
import { randomInt } from "node:crypto";
import process from "node:process";
import { run } from "./tools.mjs";

const FUZZ_FACTOR = process.env.FUZZ_FACTOR || "100";
const FUZZ_SEED = process.env.FUZZ_SEED || String(randomInt(2 ** 31));
console.log(`To repeat this run: FUZZ_SEED=${FUZZ_SEED} FUZZ_FACTOR=${FUZZ_FACTOR} npm run fuzz`);
run(process.execPath, ["scripts/test.mjs", "--suite", "fuzz", "--no-time-limit", ...process.argv.slice(2)], {
  env: { ...process.env, FUZZ_FACTOR, FUZZ_SEED },
});
