// Runs a program on any runtime, in a process of its own, and calls the functions that it offers (see commands.mjs).
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { root, runtimes } from "../../scripts/tools.mjs";

function flagsFor(runtime, file) {
  if (runtime === "deno") return ["run", "--allow-all", "--unstable-net", "--v8-flags=--expose-gc"];
  if (runtime === "bun") return [];
  const needsHook = runtime === "node20" && file.endsWith(".ts");
  return ["--expose-gc", ...(needsHook ? ["--import", "./tests/support/strip_types.mjs"] : [])];
}

/**
 * Starts the module at `url` and gives `{ pid, call(name, ...args), stop() }`. Arguments and results travel as JSON.
 * `stop` ends the program's input, and rejects unless it then exits by itself, with status 0 and an empty stderr.
 */
export async function startProgram(runtime, url, env = {}) {
  const file = fileURLToPath(url);
  const child = spawn(runtimes[runtime], [...flagsFor(runtime, file), file], {
    cwd: root,
    env: { ...process.env, NO_COLOR: "1", ...env },
  });
  let stderr = "";
  child.stderr.on("data", (data) => stderr += data);
  child.stdin.on("error", () => {}); // A program that has died is reported by its exit.
  const exited = once(child, "close").then(([status, signal]) => status ?? signal);
  const describe = (status) => new Error(`${file} on ${runtime} ended with ${status}\n${stderr}`);

  const waiting = new Map();
  let calls = 0;
  createInterface({ input: child.stdout }).on("line", (line) => {
    const { id, result, error } = JSON.parse(line);
    if (error === undefined) waiting.get(id).resolve(result);
    else waiting.get(id).reject(Object.assign(new Error(), error));
    waiting.delete(id);
  });

  function call(name, ...args) {
    const id = calls++;
    child.stdin.write(`${JSON.stringify({ id, name, args })}\n`);
    return new Promise((resolve, reject) => {
      waiting.set(id, { resolve, reject });
      exited.then((status) => reject(describe(status)), reject);
    });
  }

  // The runtime's command may be a wrapper, whose id is not the program's.
  const pid = await call("pid");

  async function stop(patience = 20_000) {
    child.stdin.end();
    const timer = setTimeout(() => process.kill(pid, "SIGKILL"), patience);
    const status = await exited;
    clearTimeout(timer);
    if (status !== 0 || stderr !== "") throw describe(status);
  }

  return { pid, call, stop };
}
