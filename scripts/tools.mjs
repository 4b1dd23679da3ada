// What the scripts share: the project's tools, installed on first use, and its files.
import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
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

/** The executable of the oldest version of each runtime that netkit supports. */
export const oldestRuntimes = {
  node20: join(root, "tests/oldest/node_modules/node/bin/node"),
  deno: join(root, "tests/oldest/node_modules/.bin/deno"),
  bun: join(root, "tests/oldest/node_modules/.bin/bun"),
};

/** Runs a command with its output shown, and exits if it fails. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, {
    cwd: root,
    stdio: "inherit",
    ...options,
  });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

/** Installs the packages of `folder`, unless they are there and current: by its lock file, or else its exact versions. */
export function install(folder = ".") {
  const lock = join(folder, "package-lock.json");
  const isLocked = existsSync(join(root, lock));
  const isCurrent = ([path, { version, optional }]) => {
    const manifest = join(folder, path, "package.json");
    return existsSync(join(root, manifest)) ? readJson(manifest).version === version : optional;
  };
  const packages = isLocked
    ? Object.entries(readJson(lock).packages).filter(([path]) => path !== "")
    : Object.entries(readJson(join(folder, "package.json")).devDependencies)
      .map(([name, version]) => [`node_modules/${name}`, { version }]);
  if (packages.every(isCurrent)) return;
  // The root's only script would be the build, which is what asked for these packages.
  const flags = ["--include=dev", ...folder === "." ? ["--ignore-scripts"] : []];
  run("npm", [isLocked ? "ci" : "install", ...flags], { cwd: join(root, folder) });
}

/** Runs the TypeScript compiler. */
export function tsc(args) {
  run(process.execPath, [
    join(root, "node_modules/typescript/bin/tsc"),
    ...args,
  ]);
}

export function readJson(path) {
  return JSON.parse(readFileSync(join(root, path), "utf8"));
}

/** Each public entry point: what a program imports, and its source file. */
export function entryPoints() {
  return Object.entries(readJson("deno.json").exports).map((
    [subpath, source],
  ) => ({
    specifier: `netkit${subpath.slice(1)}`,
    source: source.slice("./".length),
  }));
}

/** The files under `folder`, relative to it and sorted, leaving out installed packages. */
export function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (!entry.isDirectory()) return [entry.name];
    return entry.name === "node_modules" ? [] : filesIn(join(folder, entry.name)).map((p) => `${entry.name}/${p}`);
  }).sort();
}

/** The files of the library itself. */
export function sourceFiles() {
  const folders = readJson("tsconfig.json").include.filter((name) => !name.includes("*"));
  const inFolders = folders.flatMap((folder) => filesIn(join(root, folder)).map((path) => `${folder}/${path}`));
  return [...readdirSync(root), ...inFolders].filter((path) => path.endsWith(".ts"));
}

/** Has `fill` write a new folder beside `target`, then swaps the two, so that `target` is never half written. */
export async function replaceFolder(target, fill) {
  const fresh = `${target}.${process.pid}.new`;
  const stale = `${target}.${process.pid}.old`;
  const remove = (path) => rmSync(path, { recursive: true, force: true });
  process.on("exit", () => [fresh, stale].forEach(remove));
  mkdirSync(fresh, { recursive: true });
  await fill(fresh);
  for (let attempt = 1;; attempt++) {
    try {
      if (existsSync(target)) renameSync(target, stale);
      return renameSync(fresh, target);
    } catch (error) {
      // Another build may have swapped its own in meanwhile.
      if (
        attempt === 5 || !["ENOENT", "ENOTEMPTY", "EEXIST"].includes(error.code)
      ) throw error;
      remove(stale);
    }
  }
}

/** Writes dist/, which is what "netkit" means to Node. */
export function build() {
  run(process.execPath, [join(root, "scripts/build.mjs")]);
}

/** Ends the script with a message and no stack trace. */
export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Makes a temporary folder, which goes when the script ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "netkit-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function editFile(path, change) {
  writeFileSync(path, change(readFileSync(path, "utf8")));
}
