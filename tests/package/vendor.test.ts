import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { readJson } from "../../scripts/tools.mjs";
import { application, compile, Project, root, runtimes, typedConsumer } from "./project.ts";

const { node20, node, deno, bun } = runtimes;
const paths = { main: "./lib/netkit/mod.js", sync: "./lib/netkit/http/sync/mod.js" };
const vendor = (project, folder) => project.run("npm", "run", "--prefix", root, "vendor", "--", folder);

const app = new Project({
  "typed.mts": typedConsumer(({ source }) => `./lib/netkit/${source.replace(/ts$/, "js")}`),
});
await vendor(app, "lib/netkit");

for (const type of ["module", "commonjs"]) {
  test(`a vendored copy runs in a project of type ${type}`, async () => {
    app.write("package.json", { type });
    app.write("app.js", application({ ...paths, commonjs: type === "commonjs" }));
    for (const runtime of [node20, node, bun]) await app.check(runtime, "app.js");
    if (type === "module") await app.check(deno, "run", "--allow-net", "app.js");
  });
}

test("a vendored copy has types", async () => {
  await compile(app, "typed.mts");
  await app.run(deno, "check", "--no-config", "typed.mts");
});

test("a vendored copy has its comments, its licence and its version", () => {
  const read = (name) => readFileSync(app.path(`lib/netkit/${name}`), "utf8");
  assert.match(read("errors.js"), /^\/\*\* The base of every error.*\nexport class NetkitError/m);
  assert.match(read("LICENSE"), /MIT/);
  assert.equal(JSON.parse(read("package.json")).version, readJson("package.json").version);
});

test("vendoring fills an empty folder, and replaces an earlier copy whole", async () => {
  const project = new Project();
  mkdirSync(project.path("netkit"));
  await vendor(project, "netkit");
  project.write("netkit/dropped_since.js", "");
  await vendor(project, "netkit");
  assert.deepEqual(readdirSync(project.folder), ["netkit"]);
  assert.deepEqual(["mod.js", "dropped_since.js"].map((name) => existsSync(project.path(`netkit/${name}`))), [
    true,
    false,
  ]);
});

test("vendoring refuses anything else, and leaves it alone", async () => {
  const project = new Project({ "src/mine.js": "mine", "checkout/package.json": { name: "netkit" } });
  await assert.rejects(vendor(project, "src"), /neither empty nor an earlier copy/);
  await assert.rejects(vendor(project, "checkout"), /neither empty nor an earlier copy/);
  await assert.rejects(vendor(project, "src/mine.js"), /not a folder/);
  const left = readdirSync(project.folder, { recursive: true }).sort();
  assert.deepEqual(left, ["checkout", "checkout/package.json", "src", "src/mine.js"]);
});
