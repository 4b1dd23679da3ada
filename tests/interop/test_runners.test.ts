// netkit as a package, inside the test runners that fake timers and run tests in a realm of their own.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { root, runtimes } from "../../scripts/tools.mjs";
import { scratchFolder } from "../support/server.ts";

/** Three tests. `timers` is the runner's object. */
const suite = (timers) => `
  async function exchange(transport) {
    const server = await serve({ port: 0, transport }, async (req, res) => {
      await res.write(new TextEncoder().encode("a"));
      await res.end(await req.readAll());
    });
    const text = await new AsyncHttpClient({ transport }).postContent(server.url, Buffer.from("b"));
    await server.close();
    return text;
  }
  async function stall(timeout) {
    const transport = new MemoryTransport();
    let arrive;
    const arrived = new Promise((resolve) => arrive = resolve);
    const server = await serve({ port: 0, transport }, arrive);
    const code = new AsyncHttpClient({ transport, timeout }).get(server.url).catch((error) => error.code);
    await arrived;
    return { code: code.finally(() => server.close({ timeout: 0 })) };
  }
  test("faked", async () => {
    ${timers}.useFakeTimers();
    expect([await exchange(undefined), await exchange(new MemoryTransport())]).toEqual(["ab", "ab"]);
    ${timers}.useRealTimers();
  }, 30_000);
  test("advanced", async () => {
    ${timers}.useFakeTimers();
    const { code } = await stall(3_600_000);
    ${timers}.advanceTimersByTime(3_602_000);
    expect(await code).toBe("READ_TIMEOUT");
    ${timers}.useRealTimers();
  }, 30_000);
  test("real", async () => {
    expect([await exchange(undefined), await (await stall(50)).code]).toEqual(["ab", "READ_TIMEOUT"]);
  }, 30_000);`;

/** Runs `program` of the test packages in a project that has netkit and `files`, and gives its count of passes. */
async function passes(t, runtime, files, program, ...args) {
  const cwd = scratchFolder(t);
  for (const name of ["package.json", "dist"]) {
    cpSync(join(root, name), join(cwd, "node_modules/netkit", name), { recursive: true });
  }
  symlinkSync(join(root, "node_modules/esbuild"), join(cwd, "node_modules/esbuild"));
  for (const [name, text] of Object.entries({ "package.json": "{}", ...files })) writeFileSync(join(cwd, name), text);
  const command = [join(root, "tests/node_modules", program), ...args];
  const { stdout } = await promisify(execFile)(runtimes[runtime], command, { cwd, timeout: 120_000 });
  return JSON.parse(stdout).numPassedTests;
}

for (const runtime of ["node20", "node"]) {
  test(`vitest's fake timers on ${runtime}`, async (t) => {
    const source = `import { AsyncHttpClient, serve } from "netkit";
      import { MemoryTransport } from "netkit/transport/memory";${suite("vi")}`;
    assert.equal(
      await passes(t, runtime, { "a.test.mjs": source }, "vitest/vitest.mjs", "run", "--globals", "--reporter=json"),
      3,
    );
  });

  test(`jest's fake timers and CommonJS mode on ${runtime}`, async (t) => {
    const files = {
      "a.test.js": `const { AsyncHttpClient, serve } = require("netkit");
        const { MemoryTransport } = require("netkit/transport/memory");${suite("jest")}`,
      "to-cjs.js": `exports.process = (source) => require("esbuild").transformSync(source, { format: "cjs" });`,
      "jest.config.js": `module.exports = {
        transform: { "/netkit/.+[.]js$": "./to-cjs.js" },
        transformIgnorePatterns: ["/node_modules/(?!netkit/)"],
      };`,
    };
    assert.equal(await passes(t, runtime, files, "jest/bin/jest.js", "--json"), 3);
  });
}
