// Runs the suite in tests/ on every runtime. Usage: npm test -- [--runtime node20,node,deno,bun] [part of a path ...]
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { install, root, runtimes } from "./tools.mjs";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runtime: { type: "string", default: Object.keys(runtimes).join() } },
});
const testArguments = {
  node20: ["--import", "./tests/support/strip_types.mjs", "--test", "--test-reporter=spec"],
  node: ["--test", "--test-reporter=spec"],
  deno: ["test", "--allow-all", "--no-check"],
  bun: ["test", "--timeout=60000"],
};

function testFiles(folder) {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return entry.name === "node_modules" ? [] : testFiles(path);
    return path.endsWith(".test.ts") ? [path] : [];
  });
}

install();
install("tests");
const files = testFiles("./tests").filter((path) => !positionals.length || positionals.some((p) => path.includes(p)));
if (files.length === 0) throw new Error(`No test file matches ${positionals.join(" or ")}`);

const failed = values.runtime.split(",").filter((name) => {
  console.log(`\n=== ${name} ===`);
  const options = { cwd: root, stdio: "inherit", timeout: 900_000 };
  return spawnSync(runtimes[name], [...testArguments[name], ...files], options).status !== 0;
});
console.log(failed.length ? `\nFailed on ${failed.join(", ")}` : `\nPassed on ${values.runtime}`);
process.exitCode = failed.length ? 1 : 0;
