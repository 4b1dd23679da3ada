// Drives headless Chromium over its DevTools pipe, on which each message is JSON and a NUL.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import process from "node:process";
import { endOnExit, findPeer, folderWith, isRoot } from "./peers.ts";

const FLAGS = [
  "--headless",
  "--disable-gpu",
  "--disable-dev-shm-usage",
  "--no-first-run",
  "--remote-debugging-pipe",
  // These keep it off the network.
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  // It does not start as root with its sandbox.
  ...(isRoot ? ["--no-sandbox"] : []),
];

export async function startChromium(moreFlags) {
  const home = folderWith()();
  const child = spawn(findPeer("chromium"), [...FLAGS, ...moreFlags, `--user-data-dir=${home}`, "about:blank"], {
    stdio: ["ignore", "ignore", "pipe", "pipe", "pipe"],
    // In an ASCII locale it cannot open a file with an accent in its name.
    env: { ...process.env, HOME: home, TMPDIR: home, LC_ALL: "C.UTF-8" },
  });
  endOnExit(child);
  const messages = new EventEmitter();
  let log = "", unread = "", lastId = 0;
  child.stderr.on("data", (data) => log += data);
  child.stdio[3].on("error", () => {}); // Its exit tells more.
  child.stdio[4].on("error", () => {}).setEncoding("utf8").on("data", (data) => {
    const whole = (unread + data).split("\0");
    unread = whole.pop();
    for (const message of whole.map((text) => JSON.parse(text))) {
      messages.emit(`${message.id ?? `${message.sessionId} ${message.method}`}`, message);
    }
  });
  const exited = once(child, "close");

  async function next(name) {
    const died = exited.then(() => Promise.reject(new Error(`Chromium has exited:\n${log}`)));
    return (await Promise.race([once(messages, name), died]))[0];
  }

  async function send(method, params, sessionId) {
    child.stdio[3].write(`${JSON.stringify({ id: ++lastId, method, params, sessionId })}\0`);
    const { result, error } = await next(`${lastId}`);
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  }

  async function openTab() {
    const { targetId } = await send("Target.createTarget", { url: "about:blank" });
    const { sessionId } = await send("Target.attachToTarget", { targetId, flatten: true });
    const tell = (method, params) => send(method, params, sessionId);
    await tell("Page.enable");

    async function evaluate(expression, options) {
      const { result, exceptionDetails } = await tell("Runtime.evaluate", { expression, ...options });
      if (exceptionDetails) throw new Error(`In the page: ${result.description ?? result.value}`);
      return result;
    }

    return {
      /** Calls `action` in the page, and gives its result. */
      async run(action, ...args) {
        const options = { awaitPromise: true, returnByValue: true };
        return (await evaluate(`(${action})(...${JSON.stringify(args)})`, options)).value;
      },
      /** Calls `action` in the page, and waits for the page that it leads to. */
      async follow(action, ...args) {
        const loaded = next(`${sessionId} Page.loadEventFired`);
        await Promise.all([loaded, evaluate(`setTimeout(${action}, 0, ...${JSON.stringify(args)})`)]);
      },
      async chooseFile(selector, path) {
        const { objectId } = await evaluate(`document.querySelector(${JSON.stringify(selector)})`);
        await tell("DOM.setFileInputFiles", { objectId, files: [path] });
      },
    };
  }

  await send("Browser.getVersion");
  return { openTab, stop: () => (send("Browser.close").catch(() => {}), exited) };
}
