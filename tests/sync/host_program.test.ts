// The blocking client inside a program that has its own ideas: limits on itself, its own trust, fake timers.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, realpathSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { HttpClient } from "../../http/sync/mod.ts";
import { runProgram, scratchFolder } from "../support/server.ts";
import { startOrigin } from "./origin.ts";
import process from "node:process";
import tls from "node:tls";

const { url, secureUrl, ca, stop } = await startOrigin();
after(stop);

const isNode = !("Deno" in globalThis || "Bun" in globalThis);
const knows = (flag) => process.allowedNodeEnvironmentFlags.has(flag);
const SOURCE = new URL("../../http/sync/mod.ts", import.meta.url);
/** Only the built client has its worker as text, which starts with flags of its own. */
const BUILT = new URL("../../dist/http/sync/mod.js", import.meta.url);

/** Runs `source` on Node in a folder that has "may write" and "other" inside. Gives the lines that it printed. */
function underPermissions(t, source, launch) {
  const folder = realpathSync(scratchFolder(t));
  const [allowed, other] = ["may write", "other"].map((name) => join(folder, name));
  for (const path of [allowed, other]) mkdirSync(path);
  writeFileSync(join(folder, "preload.cjs"), 'require("node:fs").writeSync(1, "preloaded\\n");');
  // No entry point exports the worker's class, so dist/ has no file of it.
  createRequire(import.meta.url)("esbuild").buildSync({
    entryPoints: [fileURLToPath(new URL("../../internal/host/worker.ts", import.meta.url))],
    outfile: join(folder, "worker.mjs"),
    bundle: true,
    format: "esm",
  });
  writeFileSync(
    join(folder, "program.mjs"),
    `import * as sync from "${BUILT}";
    import { BlockingWorker } from "./worker.mjs";
    import { MultipartData } from "${new URL("../../mod.js", BUILT)}";
    const [url, allowed, other] = ${JSON.stringify([`${url}/hello`, allowed, other])};
    const attempt = (action) => { try { action(); console.log("done"); } catch (error) { console.log(error.code); } };
    ${source}`,
  );
  const model = knows("--permission") ? "--permission" : "--experimental-permission";
  const flags = [model, "--allow-worker", "--allow-fs-read=*", ...knows("--allow-net") ? ["--allow-net"] : []];
  const { args = [], options = "" } = launch({ flags, allowed, folder });
  const env = { ...process.env, NODE_NO_WARNINGS: "1", NODE_OPTIONS: options };
  const output = execFileSync(process.execPath, [...args, "program.mjs"], { cwd: folder, env, encoding: "utf8" });
  return { lines: output.trim().split("\n"), allowed: readdirSync(allowed), other: readdirSync(other) };
}

const ON_COMMAND_LINE = ({ flags, allowed }) => ({ args: [...flags, "--allow-fs-write", `${allowed}/`] });
const LAUNCHES = !isNode ? {} : {
  "the command line": ON_COMMAND_LINE,
  "NODE_OPTIONS": ({ flags, allowed }) => ({ options: `${flags.join(" ")} --allow_fs_write="${allowed}/"` }),
  ...knows("--allow-net") && {
    "a config file": ({ allowed, folder }) => {
      const permission = { "allow-worker": true, "allow-net": true, "allow-fs-read": "*", "allow-fs-write": allowed };
      writeFileSync(join(folder, "node.json"), JSON.stringify({ permission }));
      return { args: ["--experimental-config-file=node.json"] };
    },
  },
};

for (const [place, launch] of Object.entries(LAUNCHES)) {
  test(`the worker has the permissions that Node was given in ${place}`, (t) => {
    const source = `
      for (const folder of [allowed, other]) attempt(() => sync.downloadFile(url, folder + "/file"));
      const script = 'require("node:fs").writeFileSync(' + JSON.stringify(other + "/direct") + ', ""); process.exit();';
      try { new BlockingWorker({ script }).receive(); } catch (error) { console.log(/restricted/.test(error.message)); }`;
    const expected = { lines: ["done", "EACCES", "true"], allowed: ["file"], other: [] };
    assert.deepEqual(underPermissions(t, source, launch), expected);
  });
}

if (isNode) {
  test("under permissions too, the worker does not run the program's preloads again", (t) => {
    const launch = ({ flags }) => ({ args: [...flags, "--require", "./preload.cjs"] });
    assert.deepEqual(underPermissions(t, "attempt(() => sync.getContent(url));", launch).lines, ["preloaded", "done"]);
  });
}

if (isNode && Number.parseInt(process.versions.node) >= 26) {
  test("a permission that the program has dropped is not used for it by the worker", (t) => {
    const source = `
      const form = new MultipartData().addFiles({ file: "program.mjs" });
      attempt(() => sync.postContent(url, form));
      process.permission.drop("fs.write");
      attempt(() => sync.downloadFile(url, allowed + "/file"));
      process.permission.drop("fs.read");
      attempt(() => sync.postContent(url, form));
      process.permission.drop("net");
      attempt(() => sync.getContent(url));`;
    const expected = { lines: ["done", "EACCES", "EACCES", "EACCES"], allowed: [], other: [] };
    assert.deepEqual(underPermissions(t, source, ON_COMMAND_LINE), expected);
  });
}

if (isNode && tls.setDefaultCACertificates !== undefined) {
  test("the worker trusts by default what the program does at the time", async (t) => {
    const { stdout } = await runProgram(
      t,
      `import tls from "node:tls";
      import { HttpClient } from "${SOURCE}";
      for (const authorities of [undefined, [${JSON.stringify(ca)}], [tls.rootCertificates[0]]]) {
        if (authorities) tls.setDefaultCACertificates(authorities);
        try { console.log(new HttpClient().getContent("${secureUrl}/hello")); } catch (error) { console.log(error.code); }
      }`,
    );
    assert.equal(stdout, "CERT_UNTRUSTED\nhéllo\nCERT_UNTRUSTED\n");
  });
}

test("the worker starts, streams and times out while the program's timers are fake", async (t) => {
  const { stdout } = await runProgram(
    t,
    `import { HttpClient } from "${SOURCE}";
    const real = { setTimeout, setInterval, setImmediate, queueMicrotask, Date };
    function exchange() {
      const client = new HttpClient();
      console.log(client.get("${url}/bytes?size=3000000").readAll().length);
      try { client.get("${url}/silent", { timeout: 50 }); } catch (error) { console.log(error.name); }
      client.close();
    }
    for (const name in real) globalThis[name] = Object.assign(function () {}, { now: () => 0 });
    exchange();
    Object.assign(globalThis, real);
    exchange();`,
  );
  assert.equal(stdout, "3000000\nTimeoutError\n".repeat(2));
});

test("every piece owns its buffer, which can be moved away without harm to the rest", (t) => {
  const client = new HttpClient();
  t.after(() => client.close());
  const response = client.get(`${url}/bytes?size=1000000`);
  let size = response.read(new Uint8Array(10));
  for (const piece of response) {
    assert.deepEqual([piece.buffer.byteLength, piece[0]], [piece.length, size % 251]);
    size += piece.length;
    structuredClone(piece.buffer, { transfer: [piece.buffer] });
  }
  assert.equal(size, 1_000_000);
});

test("a POST is not written to a connection that closed while the program was blocked", (t) => {
  const client = new HttpClient();
  t.after(() => client.close());
  client.getContent(`${url}/hang_up_later`);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 700);
  assert.equal(client.post(`${url}/echo`, "once").json().body, "once");
});
