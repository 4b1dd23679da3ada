import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import * as algorithm from "../algorithm/mod.ts";
import * as math from "../math/mod.ts";
import * as strutils from "../strutils/mod.ts";

const pathOf = (relative) => fileURLToPath(new URL(`../${relative}`, import.meta.url));

/** The size in bytes of a minified bundle of each export of `module`, taken alone. */
function bundleSizes(module, names) {
  const folder = mkdtempSync(join(tmpdir(), "netkit-shake-"));
  try {
    const source = JSON.stringify(pathOf(`${module}/mod.ts`));
    const entries = names.map((name, index) => {
      writeFileSync(join(folder, `${index}.js`), `export { ${name} } from ${source};`);
      return `${index}.js`;
    });
    const flags = ["--bundle", "--minify", "--format=esm", "--outdir=out", "--log-level=error"];
    execFileSync(pathOf("node_modules/.bin/esbuild"), [...entries, ...flags], { cwd: folder });
    return names.map((name, index) => [name, readFileSync(join(folder, "out", entries[index])).length]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const simple = new Set([
  "startsWith",
  "isDigit",
  "join",
  "toUpperAscii",
  "SortOrder",
  "PI",
  "sin",
  "sqrt",
  "floor",
  "mod",
]);

for (const [module, exports] of Object.entries({ strutils, algorithm, math })) {
  test(`one import from ${module} bundles little else`, () => {
    const sizes = bundleSizes(module, Object.keys(exports));
    assert.deepEqual(sizes.filter(([name, size]) => size > (simple.has(name) ? 200 : 4096)), []);
  });
}
