import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { it } from "node:test";
import { fileURLToPath } from "node:url";
import { currentRuntime } from "../../internal/host/runtime.ts";
import { connect, listen } from "../../transport/mod.ts";

export const runtime = currentRuntime();
export const native = { connect, listen };
export const MiB = 1024 * 1024;

export const bytes = (text) => new TextEncoder().encode(text);
export const text = (chunk) => new TextDecoder().decode(chunk);
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const accept = async (listener) => (await listener[Symbol.asyncIterator]().next()).value;

/** A test whose argument, `own`, takes things to close when it ends, and gives them back. */
export function check(name, body) {
  it(name, { timeout: 20_000 }, async () => {
    const owned = [];
    try {
      await body((thing) => (owned.push(thing), thing));
    } finally {
      for (const thing of owned.reverse()) thing.close();
    }
  });
}

export function tempFolder(own) {
  const path = mkdtempSync(join(tmpdir(), "netkit-"));
  own({ close: () => rmSync(path, { recursive: true, force: true }) });
  return path;
}

export async function readAll(socket) {
  const chunks = [];
  for (let chunk; (chunk = await socket.read()) !== null;) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Bytes in which a lost, repeated or misplaced run shows. */
export function pattern(size) {
  return Buffer.alloc(
    size,
    Uint8Array.from({ length: 65521 }, (_, i) => (i * 31 + (i >> 8)) & 255),
  );
}

/** Writes until a write has waited for a while, and gives that write with the count of bytes offered. */
export async function fill(socket, limit = 48 * MiB) {
  const piece = new Uint8Array(MiB / 4);
  for (let total = piece.length; total <= limit; total += piece.length) {
    const write = socket.write(piece);
    let timer;
    const stalled = await Promise.race([
      write,
      new Promise((resolve) => timer = setTimeout(resolve, 60, true)),
    ]);
    clearTimeout(timer);
    if (stalled) return { write, total };
  }
  throw new Error(`The peer took ${limit} bytes without reading`);
}

/** Sends back what each client sends, until it ends or fails. */
export async function echoAll(listener) {
  for await (const socket of listener) {
    (async () => {
      for (let chunk; (chunk = await socket.read()) !== null;) {
        await socket.write(chunk);
      }
      await socket.closeWrite();
    })().catch(() => {}).finally(() => socket.close());
  }
}

export async function exchange(socket, message) {
  await socket.write(bytes(message));
  return text(await socket.read());
}

/** Runs `source` in a process of its own, with `connect` and `listen` in scope, and gives what it printed. */
export function runScript(
  own,
  source,
  { env, denoFlags = ["--allow-net"], maxFiles } = {},
) {
  const script = join(tempFolder(own), "script.mjs");
  const entry = new URL("../../transport/mod.ts", import.meta.url);
  writeFileSync(
    script,
    `import { connect, listen } from "${entry}";\n${source}`,
  );
  const stripTypes = fileURLToPath(
    new URL("../support/strip_types.mjs", import.meta.url),
  );
  const flags = {
    node: process.features.typescript ? [] : ["--import", stripTypes],
    deno: ["run", "--no-prompt", "--no-config", ...denoFlags],
    bun: [],
  }[runtime];
  // The command is in a file, since Deno grants every permission to a copy of itself that it sees in the arguments.
  const command = [process.execPath, ...flags, script].map((word) => `'${word.replaceAll("'", `'"'"'`)}'`).join(" ");
  writeFileSync(`${script}.sh`, `${maxFiles ? `ulimit -n ${maxFiles}\n` : ""}exec ${command}\n`);
  return new Promise((resolve, reject) => {
    const options = { env: { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...env }, timeout: 15_000 };
    execFile("sh", [`${script}.sh`], options, (error, stdout) => error ? reject(error) : resolve(stdout.trim()));
  });
}
