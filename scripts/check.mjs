// The static checks. All of them run, so that one pass shows everything there is to mend.
import { spawnSync } from "node:child_process";
import process from "node:process";
import { entryPoints, fail, install, root, runtimes, sourceFiles } from "./tools.mjs";

install();
install("tests");
const checks = {
  "deno fmt": [runtimes.deno, "fmt", "--check"],
  "deno lint": [runtimes.deno, "lint"],
  "tsc": [process.execPath, "node_modules/typescript/bin/tsc", "--noEmit"],
  "deno check": [runtimes.deno, "check", "--quiet", ...sourceFiles()],
  "deno doc": [runtimes.deno, "doc", "--quiet", "--lint", ...entryPoints().map(({ source }) => source)],
  "API listing": [process.execPath, "scripts/api.mjs", "--check"],
};
const failed = Object.entries(checks).filter(([name, [command, ...args]]) => {
  console.log(`=== ${name} ===`);
  return spawnSync(command, args, { cwd: root, stdio: "inherit" }).status !== 0;
});
if (failed.length > 0) fail(`\nFailed: ${failed.map(([name]) => name).join(", ")}`);
