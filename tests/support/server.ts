import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { serve } from "../../mod.ts";
import { dial } from "./wire.ts";

/** The header of a request. `line` is a method and a target, and `fields` whole lines without their ends. */
export const request = (line = "GET /", ...fields) => [`${line} HTTP/1.1`, "Host: h", ...fields, "", ""].join("\r\n");
export const post = (body, ...fields) => request("POST /", `Content-Length: ${body.length}`, ...fields) + body;
export const CHUNKED = "Transfer-Encoding: chunked";

/**
 * Serves until the test `t` ends. `errors` collects what reaches `onError`, and `open(...pieces)` connects and sends.
 * `dialOptions` is for the client's side of TLS.
 */
export async function start(t, handler, { dialOptions, ...options } = {}) {
  const errors = [];
  const where = options.path === undefined ? { port: 0 } : {};
  const server = await serve({ ...where, onError: (error) => errors.push(error), ...options }, handler);
  t.after(() => server.close({ timeout: 0 }));
  const open = async (...pieces) => {
    const wire = await dial(t, server, { transport: options.transport, ...dialOptions });
    await wire.send(...pieces);
    return wire;
  };
  const ask = async (text = request()) => (await open(text)).message();
  return { server, errors, open, ask };
}

/** A folder that is removed when the test `t` ends. */
export function scratchFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), "netkit-"));
  t.after(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/**
 * Runs `source` in a process of this runtime, with netkit as `netkit` and this folder's wire.ts as `wire`. Gives
 * `{ stdout, stderr }` once it has exited by itself with status 0. `onOutput` sees its output as that comes.
 */
export function runProgram(t, source, { maxFiles, onOutput } = {}) {
  const script = join(scratchFolder(t), "program.mjs");
  const near = (path) => new URL(path, import.meta.url);
  const imports = `import * as netkit from "${near("../../mod.ts")}";\nimport * as wire from "${near("wire.ts")}";\n`;
  writeFileSync(script, imports + source);
  const flags = process.versions.deno
    ? ["run", "--allow-all", "--no-config"]
    : process.versions.bun || process.features.typescript
    ? []
    : ["--import", fileURLToPath(near("strip_types.mjs"))];
  const shell = ["-c", `${maxFiles ? `ulimit -n ${maxFiles} && ` : ""}exec "$@"`, "sh"];
  return new Promise((resolve, reject) => {
    const options = {
      env: { ...process.env, NO_COLOR: "1", NODE_NO_WARNINGS: "1", DENO_NO_UPDATE_CHECK: "1" },
      timeout: 25_000,
    };
    const done = (error, stdout, stderr) => error ? reject(error) : resolve({ stdout, stderr });
    const child = execFile("sh", [...shell, process.execPath, ...flags, script], options, done);
    if (onOutput) child.stdout.on("data", (text) => onOutput(String(text)));
    t.after(() => child.kill());
  });
}
