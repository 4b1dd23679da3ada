import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { currentRuntime, isOlderThan } from "../../internal/host/runtime.ts";
import { connect, listen } from "../../transport/mod.ts";
import { FULL_TLS } from "../../transport/versions.ts";
import process from "node:process";

export const runtime = currentRuntime();
/** Whether this is one of the older runtimes, on which some options throw `UNSUPPORTED_RUNTIME`. */
export const isOld = isOlderThan(FULL_TLS);
export const isOldDeno = isOld && runtime === "deno";
export const isOldBun = isOld && runtime === "bun";
// In Bun 1.2, node:test loses its place after the first test that waits.
const runner = await import(runtime === "bun" ? "bun:test" : "node:test");
export const { describe } = runner;
export const native = { connect, listen };
export const MiB = 1024 * 1024;

export const bytes = (text) => new TextEncoder().encode(text);
export const text = (chunk) => new TextDecoder().decode(chunk);
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const accept = async (listener) => (await listener[Symbol.asyncIterator]().next()).value;

/** A test whose argument, `own`, takes things to close when it ends, and gives them back. */
export function check(name, body) {
  const timeout = 60_000;
  const test = async () => {
    const owned = [];
    try {
      await body((thing) => (owned.push(thing), thing));
    } finally {
      for (const thing of owned.reverse()) thing.close();
    }
  };
  if (runtime === "bun") runner.it(name, test, timeout);
  else runner.it(name, { timeout }, test);
}

/** As `check`, but where `lacking` holds the test must end in the error that names the runtime's version. */
export function checkUnless(lacking, name, body) {
  const error = { name: "ValueError", code: "UNSUPPORTED_RUNTIME", message: / on (Deno|Bun) \d+\.\d+\.\d+/ };
  if (lacking) check(`says that it is too old for this: ${name}`, (own) => assert.rejects(body(own), error));
  else check(name, body);
}

export function tempFolder(own) {
  const path = mkdtempSync(join(tmpdir(), "netkit-"));
  own({ close: () => rmSync(path, { recursive: true, force: true }) });
  return path;
}

/** The environment in which a process has `ca` in its default trust. */
export function trusting(own, ca) {
  const path = join(tempFolder(own), "ca.pem");
  writeFileSync(path, ca);
  return isOldDeno ? { DENO_CERT: path } : { NODE_EXTRA_CA_CERTS: path };
}

export async function readAll(socket, enough = Infinity) {
  const chunks = [];
  for (let chunk; enough > 0 && (chunk = await socket.read()) !== null; enough -= chunk.length) chunks.push(chunk);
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
    const options = { env: { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...env }, timeout: 50_000 };
    execFile("sh", [`${script}.sh`], options, (error, stdout) => error ? reject(error) : resolve(stdout.trim()));
  });
}

/** A listener that echoes, for as long as the test runs. */
export async function echoing(own, tls, hostname) {
  const listener = own(await listen({ hostname, port: 0, tls }));
  echoAll(listener);
  return listener;
}

/** Both ends of a connection to `listener`, once a byte has passed from the client to the server. */
export async function meet(own, listener, open) {
  const accepted = accept(listener).then(async (socket) => (await own(socket).read(), socket));
  accepted.catch(() => {});
  const client = own(await open(listener.address));
  await client.write(Uint8Array.of(1));
  return [client, await accepted];
}

/** The two ways to a secure socket. */
export const ways = {
  connect: (address, tls) => connect({ ...address, tls }),
  startTls: async (address, tls) => {
    const plain = await connect(address);
    return plain.startTls(tls).catch((error) => (plain.close(), Promise.reject(error)));
  },
};
