import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import { after, test } from "node:test";
import { root, runtimes, sourceFiles } from "../../scripts/tools.mjs";

/** A file belongs to the longest prefix that it has, and imports only from that part and from lower layers. */
const LAYERS = [
  ["errors.ts"],
  ["internal/"],
  ["buffer/", "locks/", "strutils/", "algorithm/", "math/"],
  ["transport/"],
  ["http/message/"],
  ["http/cookie/"],
  ["http/form/"],
  ["http/wire/"],
  ["http/http1/", "http/http2/"],
  ["http/exchange/"],
  ["http/server/", "http/client/"],
  ["http/websocket/", "http/sync/"],
  ["http/mod.ts"],
  ["mod.ts"],
];
const RUNTIME_GLOBALS = ["Deno", "Bun", "process", "Buffer", "require", "setImmediate"];

const files = sourceFiles();
const partOf = (path) => LAYERS.flat().filter((part) => path.startsWith(part)).sort().at(-1);
const layerOf = (path) => LAYERS.findIndex((parts) => parts.includes(partOf(path)));
const withoutComments = (path) => readFileSync(join(root, path), "utf8").replace(/^\s*(\/\/|\/?\*).*/gm, "");

/** Type imports count too. */
const imports = files.flatMap((file) =>
  Array.from(
    withoutComments(file).matchAll(/^(?:(?:import|export)\b[^;"]*? from|import) "([^"]+)";/gm),
    ([statement, specifier]) => ({ file, statement, specifier, target: posix.join(posix.dirname(file), specifier) }),
  )
);

const runOn = (runtime, program, ...flags) =>
  execFileSync(runtimes[runtime], [...flags, join(root, "tests/project", program)], {
    encoding: "utf8",
    timeout: 50_000,
  });

test("the source imports only itself, so no node: module is loaded before it is needed", () => {
  assert.ok(imports.length > files.length);
  const foreign = imports.filter(({ specifier, target }) => specifier[0] !== "." || !files.includes(target));
  assert.deepEqual(foreign.filter(({ statement }) => !/^import type .* from "node:/s.test(statement)), []);
});

test("imports point one way", () => {
  assert.deepEqual(files.filter((file) => layerOf(file) === -1), []);
  const isUpward = ({ file, target }) => partOf(file) !== partOf(target) && layerOf(target) >= layerOf(file);
  assert.deepEqual(imports.filter(isUpward), []);
});

test("a file named _name.ts is imported only from its folder and the folders inside it", () => {
  const isPrivate = ({ target }) => posix.basename(target).startsWith("_");
  assert.ok(imports.some(isPrivate));
  assert.deepEqual(imports.filter((it) => isPrivate(it) && !it.file.startsWith(`${posix.dirname(it.target)}/`)), []);
});

test("no imports run in a circle", () => {
  const cleared = new Set();
  const visit = (file, trail) => {
    assert.ok(!trail.includes(file), [...trail.slice(trail.indexOf(file)), file].join(" > "));
    if (cleared.has(file)) return;
    for (const { target } of imports.filter((it) => it.file === file)) visit(target, [...trail, file]);
    cleared.add(file);
  };
  files.forEach((file) => visit(file, []));
});

test("readers, writers and handlers reach HTTP/1 only to stand on an HttpConnection", () => {
  const reaching = imports.filter(({ file, target }) =>
    /^http\/(exchange|server)\//.test(file) && /^http\/http[12]\//.test(target)
  );
  const isAllowed = ({ file, target }) =>
    file.endsWith("/_open_session.ts") || /http1\/(by_hand|connection)\.ts$/.test(target);
  assert.deepEqual(reaching.filter((it) => !isAllowed(it)), []);
});

test("nothing outside the blocking client imports it", () => {
  const isSync = (path) => partOf(path) === "http/sync/";
  assert.deepEqual(imports.filter(({ file, target }) => isSync(target) && !isSync(file)), []);
});

test("only transport/ and internal/host/ touch a runtime's own API", () => {
  const folder = mkdtempSync(join(tmpdir(), "netkit-layers-"));
  after(() => rmSync(folder, { recursive: true }));
  // esbuild knows a global from a local, a property or a word in a string, and marks only the first.
  const marks = RUNTIME_GLOBALS.flatMap((name) => [name, `globalThis.${name}`]).map((name) =>
    `--define:${name}=__MARK`
  );
  const args = [...files, ...marks, `--outdir=${folder}`, "--log-level=error"];
  execFileSync(join(root, "node_modules/.bin/esbuild"), args, { cwd: root });
  const users = files.filter((file) =>
    readFileSync(join(folder, file.replace(/ts$/, "js")), "utf8").includes("__MARK") ||
    /["'`]node:|"(Deno|Bun)" in /.test(withoutComments(file))
  );
  const homes = users.map((file) => file.startsWith("internal/host/") ? "internal/host/" : partOf(file));
  assert.deepEqual([...new Set(homes)].sort(), ["internal/host/", "transport/"], users.join());
});

test("importing netkit does nothing", () => {
  assert.deepEqual(JSON.parse(runOn("node", "importing_program.ts")), []);
});

test("HTTP, HTTPS, compression and WebSocket need only --allow-net on Deno", () => {
  assert.equal(runOn("deno", "net_only_program.ts", "run", "--no-prompt", "--allow-net"), "http\nhttps\nwss\n");
});
