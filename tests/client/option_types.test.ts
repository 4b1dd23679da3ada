// A misspelt option is ignored when the program runs, so the declarations have to catch it.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root, runtimes } from "../../scripts/tools.mjs";
import { clientFor, origin, scratchFolder } from "./helpers.ts";

const RIGHT = [
  "new sync.HttpClient(options)",
  "sync.get(url, options)",
  "new nk.AsyncHttpClient(blockingOptions)",
  "sync.get(url, { onResponse: ({ status, timings }) => status + timings.firstByte })",
  "nk.get(url, { retry: { limit: 1 }, login: null, onRequest: async ({ fields }) => fields.set('A', 'b') })",
];
const MISSPELT = [
  "new nk.AsyncHttpClient({ timout: 1 })",
  "new sync.HttpClient({ timeout: 1, timout: 1 })",
  "nk.createFetch({ timout: 1 })",
  "nk.connectWebSocket(url, { timout: 1 })",
  "nk.get(url, { proxy: { url, timout: 1 } })",
  "nk.get(url, { retry: { limit: 1, timout: 1 } })",
  "({ timeout: 1, timout: 1 }) satisfies nk.RequestOptions",
  ...["nk", "sync", "new nk.AsyncHttpClient()", "new sync.HttpClient()"].flatMap((client) =>
    ["request(url", "get(url", "getContent(url", "post(url, ''", "postContent(url, ''", "downloadFile(url, ''"]
      .map((call) => `${client}.${call}, { headers: {}, timout: 1 })`)
  ),
];

test("a misspelt option is accepted when the program runs", async (t) => {
  assert.equal(await clientFor(t, { timout: 1 }).getContent((await origin(t)).url, { timout: 1 }), "ok");
});

test("a misspelt option is a type error in every call, and each client takes the other's options", (t) => {
  const program = join(scratchFolder(t), "program.mts");
  const lines = [
    `import * as nk from ${JSON.stringify(join(root, "dist/mod.js"))};`,
    `import * as sync from ${JSON.stringify(join(root, "dist/http/sync/mod.js"))};`,
    "declare const url: string, options: nk.ClientOptions, blockingOptions: sync.SyncClientOptions;",
    ...[...RIGHT, ...MISSPELT].map((line) => `${line};`),
  ];
  writeFileSync(program, lines.join("\n"));
  const flags = [
    "--ignoreConfig",
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "esnext",
    "--skipLibCheck",
  ];
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const { stdout } = spawnSync(runtimes.node, [tsc, ...flags, program], { encoding: "utf8" });
  const errors = [...stdout.matchAll(/\((\d+),\d+\): error (.*)/g)];
  assert.deepEqual(errors.map(([, line]) => lines[line - 1].slice(0, -1)), MISSPELT, stdout);
  for (const [, , message] of errors) assert.match(message, /'timout' does not exist/);
});
