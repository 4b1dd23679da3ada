// Runs the tests. Usage: npm test -- [--runtime node20,node,deno,bun] [--oldest] [part of a path ...]
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import {
  build,
  fail,
  filesIn,
  install,
  oldestRuntimes,
  root,
  runtimes as newestRuntimes,
  scratchFolder,
} from "./tools.mjs";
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
// Node starts a process for each file that it is given, and nearly every one loads all of the source. So that is
// compiled once, and the files of a folder share a process, as all do on the other runtimes.
const scratch = scratchFolder();
const env = { ...process.env, NODE_COMPILE_CACHE: scratch };
// The twins wait while they load, and another file's tests would slip in among theirs.
const groupOf = (file) => file.includes("/twins_") ? basename(file, ".test.ts") : basename(dirname(file));
const groups = [...new Set(files.map(groupOf))].map((group) => {
  const path = join(scratch, `${group}.test.mjs`);
  const urls = files.filter((file) => groupOf(file) === group).map((file) => pathToFileURL(join(root, file)));
  writeFileSync(path, urls.map((url) => `import "${url}";\n`).join(""));
  return path;
});

/** With several runtimes at work, each one's output is shown whole when it is done. */
async function passesOn(name) {
  const flags = isLong && name === "bun" ? ["test", "--timeout=86400000"] : ARGUMENTS[name];
  const output = [Buffer.from(`\n=== ${name} ===\n`)];
  const show = () => process.stdout.write(Buffer.concat(output.splice(0)));
  const options = { cwd: root, env, stdio: ["ignore", "pipe", "pipe"], timeout: isLong ? undefined : 1_800_000 };
  // Given several files, the oldest Bun passes over the tests of all but one without a word.
  const batches = values.oldest && name === "bun"
    ? files.map((file) => [file])
    : [name.startsWith("node") && !values.suite ? groups : files];
  let passed = true;
  for (const batch of batches) {
    const child = spawn(runtimes[name], [...flags, ...batch], options);
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (bytes) => (output.push(bytes), chosen.length === 1 && show()));
    }
    if ((await once(child, "close"))[0] !== 0) passed = false;
  }
  show();
  return passed;
}

// The tests spend much of their time waiting, so the runtimes share the cores.
console.log(`Testing ${files.length} files on ${chosen.join(", ")}`);
const results = await Promise.all(chosen.map(passesOn));
const failed = chosen.filter((_, i) => !results[i]);
console.log(failed.length ? `\nFailed on ${failed.join(", ")}` : `\nPassed on ${chosen.join(", ")}`);
process.exitCode = failed.length ? 1 : 0;
