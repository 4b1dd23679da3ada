// Starts other people's programs, each with settings of its own in a temporary folder, on free loopback ports.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

export const isRoot = process.getuid?.() === 0;
/** The proxies connect from here, which tells a server that a request came through one. */
export const PROXY_SOURCE = "127.0.0.2";
/** For a busy machine. Nothing that works waits this long. */
export const PATIENCE = 60_000;

const cleanUps = [];
process.on("exit", () => cleanUps.reverse().forEach((cleanUp) => cleanUp()));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** Sees to it that an interrupted run does not leave `child` behind. */
export function endOnExit(child) {
  cleanUps.push(() => child.kill());
}

export function findPeer(name) {
  const path = [...process.env.PATH.split(delimiter), "/usr/sbin"].map((folder) => join(folder, name)).find(existsSync);
  if (path === undefined) throw new Error(`Cannot find ${name} on the PATH or in /usr/sbin: .ci/run installs it`);
  return path;
}

/** Makes a folder that holds `files` and goes when this process ends. Gives the function for paths inside it. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "netkit-"));
  cleanUps.push(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return (name = "") => join(folder, name);
}

/**
 * Gives ports that nothing listens on. They lie below the range that the system hands out, so that no outgoing
 * connection takes one before its server has started, or while that restarts.
 */
export async function freePorts(count) {
  const held = [];
  for (let port = 20_000 + Math.floor(Math.random() * 10_000); held.length < count; port++) {
    const server = createServer().listen(port, "127.0.0.1");
    await once(server, "listening").then(() => held.push({ server, port }), (error) => {
      if (error.code !== "EADDRINUSE") throw error;
    });
  }
  await Promise.all(held.map(({ server }) => once(server.close(), "close")));
  return held.map(({ port }) => port);
}

export async function eventually(what, holds) {
  for (const deadline = Date.now() + PATIENCE; !await holds(); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`);
  }
}

function accepts(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(() => true, () => false).finally(() => socket.destroy());
}

/** Runs a peer to its end, and gives `{ stdout, stderr }`. Rejects unless its status is 0. */
export function runPeer(name, args, input) {
  const running = promisify(execFile)(findPeer(name), args, { timeout: PATIENCE, maxBuffer: 2 ** 26 });
  running.child.stdin.on("error", () => {}).end(input);
  return running;
}

/** Starts a server and waits until `port` accepts. `stop` sends SIGTERM and gives the exit status. */
export async function startServer(command, args, port) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"] });
  endOnExit(child);
  const output = { stdout: "", stderr: "" };
  for (const name in output) child[name].on("data", (data) => output[name] += data);
  const exited = once(child, "close").then(([status, signal]) => status ?? signal);
  const stop = () => (child.kill(), exited);
  try {
    await eventually(`${command} listens`, () => {
      if (child.exitCode !== null) throw new Error(`${command} did not start: ${output.stdout}${output.stderr}`);
      return accepts(port);
    });
  } catch (error) {
    await stop();
    throw error;
  }
  return { child, output, stop };
}

/** `http` is the inside of the `http` block, where paths are relative to the folder of `pathOf`. */
export async function startNginx(pathOf, http, port) {
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`);
  const configure = (http) =>
    writeFileSync(
      pathOf("nginx.conf"),
      `${isRoot ? "user root;" : ""} daemon off; pid nginx.pid; error_log stderr notice; events {}
      http { access_log off; ${temporary.join(" ")}\n${http}\n}`,
    );
  configure(http);
  const nginx = await startServer(findPeer("nginx"), ["-p", pathOf(), "-c", "nginx.conf", "-e", "stderr"], port);
  const workersGone = () => nginx.output.stderr.match(/worker process \d+ exited/g)?.length ?? 0;

  /** Resolves once the worker with the old settings has gone. */
  async function reload(http) {
    const before = workersGone();
    configure(http);
    nginx.child.kill("SIGHUP");
    await eventually("nginx has reloaded", () => workersGone() > before);
  }

  return { ...nginx, reload };
}

export function startTinyproxy(port, user, password) {
  const settings = [`Port ${port}`, "Listen 127.0.0.1", `Bind ${PROXY_SOURCE}`, `BasicAuth ${user} ${password}`];
  const pathOf = folderWith({ "tinyproxy.conf": `${settings.join("\n")}\nTimeout 60\nLogLevel Error\n` });
  return startServer(findPeer("tinyproxy"), ["-d", "-c", pathOf("tinyproxy.conf")], port);
}

export function startMicrosocks(port, user, password) {
  const credentials = user === undefined ? [] : ["-u", user, "-P", password];
  const args = ["-i", "127.0.0.1", "-p", `${port}`, "-b", PROXY_SOURCE, ...credentials];
  return startServer(findPeer("microsocks"), args, port);
}
