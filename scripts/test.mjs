// Runs the tests. Usage: npm test -- [--runtime node20,node,deno,bun] [--oldest] [part of a path ...]
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { build, fail, filesIn, install, oldestRuntimes, root, runtimes as newestRuntimes } from "./tools.mjs";
import process from "node:process";

/** These need more than the checkout, and start the other runtimes themselves, so they run apart, on current Node. */
const SEPARATE_SUITES = ["interop", "package"];
/** What the oldest runtimes run: all that rests on what a runtime does with sockets, and a little of everything else. */
const OLDEST_SUITES = ["transport", "oldest"];
const ARGUMENTS = {
  node20: ["--import", "./tests/support/strip_types.mjs", "--test", "--test-reporter=spec"],
  node: ["--test", "--test-reporter=spec"],
  deno: ["test", "--allow-all", "--no-check"],
  bun: ["test", "--timeout=60000"],
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runtime: { type: "string" },
    suite: { type: "string" },
    oldest: { type: "boolean" },
    build: { type: "boolean" },
    "no-time-limit": { type: "boolean" },
  },
});
const runtimes = values.oldest ? oldestRuntimes : newestRuntimes;
const chosen = (values.runtime ?? (values.suite ? "node" : Object.keys(runtimes).join())).split(",");
for (const name of chosen) {
  if (!Object.hasOwn(runtimes, name)) fail(`Cannot test on ${name}: expected any of ${Object.keys(runtimes).join()}`);
}

function isWanted(path) {
  const folder = path.split("/")[2];
  if (values.oldest && !OLDEST_SUITES.includes(folder)) return false;
  // A path that names a separate suite's folder asks for it too.
  const isNamed = positionals.some((part) => part.split("/").includes(folder));
  if (values.suite ? folder !== values.suite : SEPARATE_SUITES.includes(folder) && !isNamed) return false;
  return path.endsWith(".test.ts") && (positionals.length === 0 || positionals.some((part) => path.includes(part)));
}

const files = filesIn(join(root, "tests")).map((path) => `./tests/${path}`).filter(isWanted);
if (files.length === 0) fail(`No test file matches ${positionals.join(" or ") || values.suite}`);
install();
install(values.oldest ? "tests/oldest" : "tests");
if (values.build) build();

const isLong = values["no-time-limit"];
const failed = chosen.filter((name) => {
  console.log(`\n=== ${name} ===`);
  const flags = isLong && name === "bun" ? ["test", "--timeout=86400000"] : ARGUMENTS[name];
  const options = { cwd: root, stdio: "inherit", timeout: isLong ? undefined : 900_000 };
  // Given several files, the oldest Bun passes over the tests of all but one without a word.
  const batches = values.oldest && name === "bun" ? files.map((file) => [file]) : [files];
  return batches.filter((batch) => spawnSync(runtimes[name], [...flags, ...batch], options).status !== 0).length > 0;
});
console.log(failed.length ? `\nFailed on ${failed.join(", ")}` : `\nPassed on ${chosen.join(", ")}`);
process.exitCode = failed.length ? 1 : 0;
