import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { application, compile, entryPoints, Project, root, runtimes, tool, typedConsumer } from "./project.ts";

const { node20, node, deno, bun } = runtimes;
const esbuild = `${root}/node_modules/.bin/esbuild`;

const packing = new Project();
await packing.run("npm", "pack", root);
const tarball = packing.path(readdirSync(packing.folder)[0]);
// A clone has what is committed, whatever the state of the working tree.
const gitUrl = `git+${pathToFileURL(root)}`;

async function installed(command, source) {
  const project = new Project({
    "package.json": { name: "app", private: true },
    "app.mjs": application(),
    "app.cjs": application({ commonjs: true }),
    "typed.mts": typedConsumer(),
  });
  await project.run(command, "add", source, ...command === "npm" ? ["--no-audit", "--no-fund"] : []);
  return project;
}

const app = await installed("npm", tarball);

async function checkOnNode(project) {
  assert.deepEqual(readdirSync(project.path("node_modules")).filter((name) => name[0] !== "."), ["netkit"]);
  for (const runtime of [node20, node]) {
    for (const file of ["app.mjs", "app.cjs"]) await project.check(runtime, file);
  }
}

describe("the package", () => {
  test("runs on Node from the tarball, by import and by require", () => checkOnNode(app));
  test("runs on Node from a git URL, by import and by require", async () =>
    checkOnNode(await installed("npm", gitUrl)));
  test("runs on Bun from the tarball", async () => (await installed(bun, tarball)).check(bun, "app.mjs"));
  test("runs on Bun from a git URL", async () => (await installed(bun, gitUrl)).check(bun, "app.mjs"));
  test("runs on Deno with only --allow-net", () => app.check(deno, "run", "--allow-net", "app.mjs"));

  test("does not run the program's preloads again in its worker", async () => {
    app.write("empty.cjs", "");
    await app.check(node20, "--require", "./app.cjs", "empty.cjs");
    await app.check(node, "--import", "./app.mjs", "--input-type=module", "--eval", "0");
  });

  test("has one class under its own name, whichever entry point gives it", async () => {
    const source = `import * as all from "netkit"; import * as http from "netkit/http";
      const differs = (name) => all[name] !== http[name] || (typeof all[name] === "function" && all[name].name !== name);
      console.log(Object.keys(http).length > 30, Object.keys(http).filter(differs));`;
    assert.equal(await app.run(node20, "--input-type=module", "--eval", source), "true []\n");
  });

  test("maps a stack trace to the source", async () => {
    const source = 'import { HeaderFields } from "netkit"; new HeaderFields({ "": "" });';
    const args = ["--enable-source-maps", "--input-type=module", "--eval", source];
    await assert.rejects(app.run(node20, ...args), /netkit\/http\/message\/fields\.ts:\d+/);
  });

  for (const release of readdirSync(new URL("frozen/", import.meta.url))) {
    test(`still compiles and runs the program written for ${release}`, async () => {
      app.write(release, readFileSync(new URL(`frozen/${release}`, import.meta.url), "utf8"));
      await compile(app, release);
      await app.run(esbuild, release, "--outfile=frozen.mjs");
      for (const command of [[node20], [node], [bun], [deno, "run", "--allow-net"]]) {
        assert.equal(await app.run(...command, "frozen.mjs"), "every check passed\n");
      }
    });
  }

  test("holds no tests, tools or benchmarks", () => {
    const names = readdirSync(app.path("node_modules/netkit"));
    assert.deepEqual(names.filter((name) => /^(tests|scripts|bench|examples|node_modules|\.)/.test(name)), []);
  });

  test("passes publint", () => packing.run(tool("publint"), "run", "--strict", tarball));
  test("passes attw", () => packing.run(tool("attw"), "--profile", "esm-only", "--no-definitely-typed", tarball));
  test("compiles strictly with no @types package", () => compile(app, "typed.mts"));
  test("has types for deno check", () => app.run(deno, "check", "typed.mts"));

  test("lets nothing but its entry points be imported", async () => {
    const args = ["--input-type=module", "--eval", 'import "netkit/dist/errors.js"'];
    await assert.rejects(app.run(node, ...args), /ERR_PACKAGE_PATH_NOT_EXPORTED/);
    await app.run(node20, "--eval", entryPoints().map(({ specifier }) => `require("${specifier}");`).join(""));
  });
});

describe("a bundle", () => {
  async function bundle(source, ...flags) {
    app.write("entry.mjs", source);
    return await app.run(
      esbuild,
      "entry.mjs",
      "--bundle",
      "--minify",
      "--log-override:empty-import-meta=error",
      ...flags,
    );
  }

  for (const [format, file] of [["esm", "bundle.mjs"], ["cjs", "bundle.cjs"]]) {
    test(`in ${format} runs alone on every runtime`, async () => {
      const project = new Project({ [file]: await bundle(application(), `--format=${format}`, "--platform=node") });
      for (const runtime of [node20, node, bun]) await project.check(runtime, file);
      // Deno reads a CommonJS file only with permission.
      await project.check(deno, "run", "--allow-net", ...format === "cjs" ? ["--allow-read"] : [], file);
    });
  }

  const SERVER_AND_CLIENT = 'export { AsyncHttpClient, serve } from "netkit";';

  test("of the server and the async client does not grow past 240 KB", async () => {
    const { length } = await bundle(SERVER_AND_CLIENT, "--format=esm");
    assert.ok(length < 240_000, `It has ${length} bytes`);
  });

  test("of the server and the async client has no files, events, compression, WebSocket or cookie jar", async () => {
    const marks = {
      // In quotes, since HPACK's table has the bare name.
      serveFiles: /"if-none-match"/i,
      openEvents: /text\/event-stream/,
      readEvents: /text\/event-stream/,
      compress: /no-transform/,
      acceptWebSocket: /sec-websocket/i,
      CookieJar: /#HttpOnly_/,
    };
    const code = await bundle(SERVER_AND_CLIENT, "--format=esm");
    for (const [name, mark] of Object.entries(marks)) {
      assert.match(await bundle(`export { ${name} } from "netkit";`, "--format=esm"), mark);
      assert.ok(!mark.test(code), name);
    }
  });

  const imports = {
    strutils: "strutils",
    algorithm: "algorithm",
    math: "math",
    buffer: "CircularBuffer, MarkableCircularBuffer, VectorBuffer",
    locks: "AsyncLock",
  };
  for (const [name, fromRoot] of Object.entries(imports)) {
    test(`of ${name} for the browser has no networking code`, async () => {
      for (const source of [`export * from "netkit/${name}";`, `export { ${fromRoot} } from "netkit";`]) {
        await bundle(source, "--format=esm", "--platform=browser", "--sourcemap", "--outfile=shaken.js");
        const { sources } = JSON.parse(readFileSync(app.path("shaken.js.map"), "utf8"));
        const folders = new Set(sources.map((path) => path.split("/")[2]));
        assert.deepEqual([name, "http", "transport"].filter((folder) => folders.has(folder)), [name]);
      }
    });
  }
});
