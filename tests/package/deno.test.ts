import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { sourceFiles } from "../../scripts/tools.mjs";
import { application, entryPoints, originUrl, Project, root, runtimes, typedConsumer } from "./project.ts";

const { deno } = runtimes;

/** The source alone, with none of the checkout's installed types to lean on. */
const copy = new Project();
for (const path of [...sourceFiles(), "deno.json", "LICENSE"]) cpSync(`${root}/${path}`, copy.path(path));

function consumerOf(base) {
  return new Project({
    "app.ts": application({ main: `${base}/mod.ts`, sync: `${base}/http/sync/mod.ts` }),
    "typed.ts": typedConsumer(({ source }) => `${base}/${source}`),
  });
}

test("Deno checks and runs the source by path", async () => {
  const project = consumerOf(pathToFileURL(copy.folder));
  await project.run(deno, "check", "app.ts", "typed.ts");
  await project.check(deno, "run", "--allow-net", `--allow-read=${copy.folder}`, "app.ts");
});

test("Deno says which permission the blocking client lacks", async () => {
  const running = consumerOf(pathToFileURL(copy.folder)).run(deno, "run", "--allow-net", "app.ts");
  await assert.rejects(running, /Cannot start the blocking client's worker.*--allow-read.*async: PING/s);
});

test("Deno checks and runs the source over HTTP", async () => {
  const project = consumerOf(originUrl);
  const allowImport = `--allow-import=${new URL(originUrl).host}`;
  await project.run(deno, "check", allowImport, "app.ts", "typed.ts");
  await project.check(deno, "run", "--allow-net", allowImport, "app.ts");
});

test("deno doc --lint is clean", () => copy.run(deno, "doc", "--lint", ...entryPoints().map(({ source }) => source)));

test("there are no slow types", () => copy.run(deno, "lint", "--rules-tags=jsr", "--rules-include=no-slow-types"));
