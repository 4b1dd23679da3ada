import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import process from "node:process";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { BlockingWorker } from "../../internal/host/worker.ts";
import { startOrigin } from "./origin.ts";

const { url, stop } = await startOrigin();
after(stop);

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Runs a program beside this file on this runtime, and gives what it printed. */
function output(program) {
  const flags = "Deno" in globalThis ? ["run", "--allow-net", "--allow-read", "--v8-flags=--expose-gc"] : [
    "--expose-gc",
    ...process.version.startsWith("v20.") ? ["--import", pathOf("../support/strip_types.mjs")] : [],
  ];
  return execFileSync(process.execPath, [...flags, pathOf(program), url], {
    encoding: "utf8",
    timeout: 50_000,
  }).trim();
}

test("a program exits with a connection idle and a response unread", () => {
  assert.equal(output("exiting_program.ts"), "héllo");
});

test("a response that has been collected gives up its connection", () => {
  assert.equal(output("collecting_program.ts"), "closed");
});

test("a worker that cannot start is an error", () => {
  for (
    const source of [{ url: new URL("missing.ts", import.meta.url).href }, {
      script: 'throw new Error("no");',
    }]
  ) {
    const worker = new BlockingWorker(source);
    assert.throws(() => worker.receive(), {
      code: "WORKER_FAILED",
      message: /^Cannot start .*(missing\.ts|no$)/s,
    });
  }
});

for (
  const [death, reason] of [
    ['throw new Error("thrown")', /thrown$/],
    // Bun tells a worker's listeners only of the exit that follows.
    ['Promise.reject(new Error("rejected"))', /rejected$|it exited$/],
    ["process.exit(1)", /it exited$/],
  ]
) {
  test(`a worker that dies by ${death} is an error, then and later`, () => {
    const worker = new BlockingWorker({
      script: `setTimeout(() => { ${death}; }, 10);`,
    });
    assert.throws(() => worker.receive(), {
      code: "WORKER_FAILED",
      message: reason,
    });
    worker.send({});
    assert.throws(() => worker.receive(), { code: "WORKER_FAILED" });
  });
}
