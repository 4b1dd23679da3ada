// Writes a copy of netkit that works with nothing installed. Usage: npm run vendor -- <dir>
import { copyFileSync, existsSync, readdirSync, readFileSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import process from "node:process";
import { compileToModules } from "./compile.mjs";
import { editFile, fail, filesIn, readJson, replaceFolder, root } from "./tools.mjs";

const args = process.argv.slice(2);
if (args.length !== 1 || /^(-|$)/.test(args[0])) fail("Usage: npm run vendor -- <dir>");
// npm runs scripts at the project's root, and INIT_CWD is where the user typed the command.
const given = resolve(process.env.npm_lifecycle_event === "vendor" ? process.env.INIT_CWD ?? "." : ".", args[0]);
const target = existsSync(given) ? realpathSync(given) : given;

function isEarlierCopy(folder) {
  try {
    const { name, vendored } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    return name === "netkit" && vendored === true;
  } catch {
    return false;
  }
}

if (existsSync(target)) {
  if (!statSync(target).isDirectory()) fail(`Cannot vendor into ${given}: it is not a folder`);
  if (readdirSync(target).length > 0 && !isEarlierCopy(target)) {
    fail(`Cannot vendor into ${given}: it is neither empty nor an earlier copy of netkit; name a new folder`);
  }
}

const { name, version, description, license, type, sideEffects, engines, exports } = readJson("package.json");
await replaceFolder(target, async (folder) => {
  await compileToModules(folder);
  for (const file of filesIn(folder).filter((path) => path.endsWith(".d.ts"))) {
    // Deno does not look beside a module for its declarations.
    editFile(join(folder, file.replace(/d\.ts$/, "js")), (text) => `// @ts-self-types="./${basename(file)}"\n${text}`);
  }
  copyFileSync(join(root, "LICENSE"), join(folder, "LICENSE"));
  const paths = Object.entries(exports).map(([subpath, targets]) => [subpath, targets.default.replace("/dist", "")]);
  // Its `type` keeps the files ES modules inside a CommonJS project.
  const manifest = { name, version, description, license, type, sideEffects, engines, private: true, vendored: true };
  const text = JSON.stringify({ ...manifest, exports: Object.fromEntries(paths) }, null, 2);
  writeFileSync(join(folder, "package.json"), `${text}\n`);
});
console.log(`Wrote netkit ${version} to ${given}`);
