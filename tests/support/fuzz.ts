import process from "node:process";

/**
 * Parameters for `fc.assert`. `numRuns` suits the quick suite; FUZZ_FACTOR multiplies it for a longer search, and
 * FUZZ_SEED sends the search elsewhere.
 */
export function fuzz(numRuns = 100) {
  return { numRuns: Math.ceil(numRuns * setting("FUZZ_FACTOR", 1)), seed: setting("FUZZ_SEED", 1) };
}

function setting(name, fallback) {
  const value = Number(process.env[name] || fallback);
  if (Number.isFinite(value)) return value;
  throw new Error(`Cannot use ${process.env[name]} as ${name}: expected a number`);
}
