// Starts the processes of a benchmark: the one under test on one core, whatever loads it on the other.
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { runtimes } from "../scripts/tools.mjs";
import { BROWSER_FIELDS, item } from "./subjects/common.mjs";

export const SUBJECT_CORE = "0";
export const LOAD_CORE = "1";

const scratch = mkdtempSync(join(tmpdir(), "netkit-bench-"));
const children = new Set();
process.on("exit", () => (stopAll(), rmSync(scratch, { recursive: true })));
process.on("SIGINT", () => process.exit(130));

export function stopAll() {
  for (const child of children) child.kill();
  children.clear();
}

function start(core, command, args) {
  const env = {
    ...process.env,
    NO_COLOR: "1",
    NODE_EXTRA_CA_CERTS: certificate().path,
  };
  const child = spawn("taskset", ["-c", core, command, ...args], {
    env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  children.add(child);
  return child;
}

let made;

/** A certificate for 127.0.0.1, which every process started here trusts. */
export function certificate() {
  if (made !== undefined) return made;
  const [path, keyPath] = [join(scratch, "cert.pem"), join(scratch, "key.pem")];
  const options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench " +
    "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
  execFileSync("openssl", ["req", ...options.split(" "), "-keyout", keyPath, "-out", path], { stdio: "pipe" });
  return made = {
    path,
    keyPath,
    tls: {
      cert: readFileSync(path, "utf8"),
      key: readFileSync(keyPath, "utf8"),
    },
  };
}

/** Starts a script of subjects/, and gives its first words and `ask`, which has it work once and report. */
export async function startSubject(runtime, script, settings, core = SUBJECT_CORE) {
  const flags = runtime === "deno" ? ["run", "--allow-all"] : [];
  const path = join(import.meta.dirname, "subjects", script);
  const child = start(core, runtimes[runtime], [...flags, path, JSON.stringify(settings)]);
  const lines = createInterface({ input: child.stdout })
    [Symbol.asyncIterator]();
  const answer = async () => {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`${script} ended on ${runtime}`);
    return JSON.parse(value);
  };
  return {
    ...await answer(),
    pid: child.pid,
    ask: () => (child.stdin.write("\n"), answer()),
  };
}

/** A folder with `size` bytes in "assets/file". One at the top would be cheaper for netkit to find than most are. */
export function folderWithFile(size) {
  const folder = mkdtempSync(join(scratch, "files-"));
  mkdirSync(join(folder, "assets"));
  writeFileSync(join(folder, "assets/file"), new Uint8Array(size).fill(0x61));
  return folder;
}

/** Loads a server for a second over 64 connections. Throws unless every response is right. */
export async function runWrk(url, { depth = 1, close = false }) {
  const fields = {
    Host: new URL(url).host,
    ...BROWSER_FIELDS,
    ...close && { Connection: "close" },
  };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`).join("");
  const ending = item("", BROWSER_FIELDS["Accept-Language"]).slice('{"path":"'.length);
  const args = ["-t1", "-c64", "-d1s", "-s", join(import.meta.dirname, "load.lua"), url, "--", depth, ending, lines];
  const { stdout } = await promisify(execFile)("taskset", ["-c", LOAD_CORE, "wrk", ...args]);
  const result = JSON.parse(stdout.trim().split("\n").at(-1));
  if (result.failed > 0 || result.count === 0) {
    throw new Error(`${result.failed} of ${result.count} requests failed`);
  }
  return result;
}

/** Sends 100,000 requests over 8 HTTP/2 connections, 32 at a time on each. Throws unless every one gets its answer. */
export async function runH2load(origin) {
  const count = 100_000;
  const fields = Object.entries(BROWSER_FIELDS).flatMap(([name, value]) => ["-H", `${name}: ${value}`]);
  const args = ["-n", `${count}`, "-c8", "-m32", ...fields, `${origin}/items/1`];
  const { stdout } = await promisify(execFile)("taskset", ["-c", LOAD_CORE, "h2load", ...args]);
  const size = count * item("/items/1", BROWSER_FIELDS["Accept-Language"]).length;
  if (!["Application protocol: h2", ` ${count} 2xx`, `(${size}) data`].every((part) => stdout.includes(part))) {
    throw new Error(`Not every request got its answer over HTTP/2:\n${stdout}`);
  }
  return { count };
}

/** Starts nginx, which answers every path with a JSON item, and gives its URL. */
export async function startNginx(secure, http2 = false) {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) =>
    `${name}_temp_path ${scratch};`
  );
  const config = `daemon off; master_process off; pid ${scratch}/nginx.pid; events {}
    http { access_log off; keepalive_requests 100000000; ${temporaries.join(" ")} default_type application/json;
      ssl_certificate ${certificate().path}; ssl_certificate_key ${certificate().keyPath}; ssl_protocols TLSv1.3;
      server { listen 127.0.0.1:${port}${secure ? " ssl" : ""}${
    http2 ? " http2; add_header Protocol $server_protocol" : ""
  }; return 200 '${item("$uri", "$http_accept_language")}'; } }`;
  writeFileSync(join(scratch, "nginx.conf"), config);
  start(LOAD_CORE, "nginx", ["-e", "stderr", "-c", join(scratch, "nginx.conf")]);
  for (let tries = 0; tries < 100; tries++) {
    const socket = connect(port, "127.0.0.1");
    const isUp = await once(socket, "connect").then(() => true, () => false);
    socket.destroy();
    if (isUp) return `${secure ? "https" : "http"}://127.0.0.1:${port}`;
    await sleep(50);
  }
  throw new Error("nginx did not start");
}
