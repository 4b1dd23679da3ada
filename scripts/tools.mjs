// Finds the project's tools, and installs them on first use.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

export const root = join(import.meta.dirname, "..");

/** The executable of each runtime that the tests run on. */
export const runtimes = {
  node20: join(root, "tests/node_modules/node20/bin/node"),
  node: join(root, "tests/node_modules/node/bin/node"),
  deno: join(root, "tests/node_modules/.bin/deno"),
  bun: join(root, "tests/node_modules/.bin/bun"),
};

/** Runs a command with its output shown, and exits if it fails. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: "inherit", ...options });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

/** Installs the locked packages of `folder`, unless they are there and current. */
export function install(folder = ".") {
  const cwd = join(root, folder);
  const installed = join(cwd, "node_modules/.package-lock.json");
  if (existsSync(installed) && statSync(installed).mtimeMs >= statSync(join(cwd, "package-lock.json")).mtimeMs) return;
  // The root's only script would be the build, which is what asked for these packages.
  run("npm", ["ci", "--include=dev", ...(folder === "." ? ["--ignore-scripts"] : [])], { cwd });
}
