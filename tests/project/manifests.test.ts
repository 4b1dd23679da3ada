import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { defUserAgent } from "../../mod.ts";
import { readJson, root, sourceFiles } from "../../scripts/tools.mjs";

const npm = readJson("package.json");
const deno = readJson("deno.json");

test("package.json, deno.json and the user agent agree on the name and version", () => {
  assert.deepEqual([deno.name, deno.version, deno.license], [npm.name, npm.version, npm.license]);
  assert.equal(readJson("package-lock.json").version, npm.version);
  assert.equal(defUserAgent, `${npm.name}/${npm.version}`);
});

test("package.json and deno.json have the same exports", () => {
  const expected = Object.entries(deno.exports).map(([subpath, source]) => {
    assert.ok(existsSync(join(root, source)), source);
    return [subpath, { bun: source, default: `./dist/${source.slice(2).replace(/ts$/, "js")}` }];
  });
  assert.deepEqual(Object.entries(npm.exports), expected);
});

test("the package ships all of the source, which Bun runs, and depends on nothing", () => {
  assert.deepEqual(sourceFiles().filter((path) => !npm.files.includes(path.split("/")[0])), []);
  assert.deepEqual(Object.keys(npm).filter((key) => /dependencies$/i.test(key)), ["devDependencies"]);
});

test("lock files name no registry", () => {
  for (const folder of [".", "tests", "bench"]) {
    assert.doesNotMatch(readFileSync(join(root, folder, "package-lock.json"), "utf8"), /"resolved":/);
  }
});
