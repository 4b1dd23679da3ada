// Runs a program of examples/ in a process of its own, on the runtime that runs the tests.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { until } from "./wire.ts";
import process from "node:process";

const root = fileURLToPath(new URL("../..", import.meta.url));

function launch(t, name, args) {
  const stripsTypes = globalThis.Bun || process.features.typescript;
  const flags = globalThis.Deno ? ["run", "-A"] : stripsTypes ? [] : ["--import", "./tests/support/strip_types.mjs"];
  const child = spawn(process.execPath, [...flags, `examples/${name}.ts`, ...args], { cwd: root, stdio: "pipe" });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (data) => output[name] += data);
  }
  const exited = once(child, "close").then(([status]) => output.status = status);
  const stop = () => (child.kill(), exited);
  t.after(stop);
  return { output, exited, stop };
}

/** Runs it to its end, and gives `{ status, stdout, stderr }`. */
export async function runExample(t, name, ...args) {
  const { output, exited } = launch(t, name, args);
  await exited;
  return output;
}

/** Starts a server on a free port, until the test `t` ends, and gives `{ url, address, output, stop }`. */
export async function startExample(t, name, ...args) {
  const { output, stop } = launch(t, name, ["0", ...args]);
  await until(() => output.stdout.includes("\n") || "status" in output, 30_000);
  const [url, port] = /\w+:\/\/127\.0\.0\.1:(\d+)/.exec(output.stdout) ?? [];
  if (url === undefined) {
    throw new Error(`${name} did not start: ${output.stderr}`);
  }
  return {
    url,
    address: { hostname: "127.0.0.1", port: Number(port) },
    output,
    stop,
  };
}
