// permessage-deflate between the server on each runtime and headless Chromium.
import assert from "node:assert/strict";
import { test } from "node:test";
import { startProgram } from "../support/program.mjs";
import { startChromium } from "./chromium.ts";
import { RUNTIMES, shared } from "./netkit.ts";
import { PATIENCE } from "./peers.ts";

const chromium = shared(() => startChromium([]));
let sharedTab;

/** Runs in the page. The 200 copies of `token` shrink only if messages may refer to earlier ones. */
function talk() {
  const token = crypto.getRandomValues(new Uint8Array(2000));
  const large = Uint8Array.from({ length: 3_000_000 }, (_, index) => index % 251);
  const messages = ["", "short", "Grüße ☕ ".repeat(2000), large, ...Array(200).fill(token)];
  const textOf = (data) => typeof data === "string" ? data : new Uint8Array(data).join();
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/socket`);
  let [count, matches] = [0, 0];
  socket.binaryType = "arraybuffer";
  socket.onopen = () => messages.forEach((message) => socket.send(message));
  socket.onmessage = ({ data }) => {
    if (textOf(data) === textOf(messages[count++])) matches++;
    if (count === messages.length) socket.close(4000);
  };
  return new Promise((resolve) => {
    socket.onclose = ({ code, wasClean }) => resolve({ extensions: socket.extensions, matches, code, wasClean });
  });
}

for (const runtime of RUNTIMES) {
  const netkit = shared(() => startProgram(runtime, new URL("compressing_server.mjs", import.meta.url)));
  for (const contextTakeover of [false, true]) {
    const name = `the server on ${runtime} and Chromium compress both ways, with contextTakeover: ${contextTakeover}`;
    test(name, { timeout: 2 * PATIENCE }, async () => {
      const server = await netkit();
      const tab = sharedTab ??= await (await chromium()).openTab();
      await tab.follow((url) => location.assign(url), await server.call("serve", { contextTakeover }));
      const terms = contextTakeover ? "" : "; server_no_context_takeover; client_no_context_takeover";
      const expected = { extensions: `permessage-deflate${terms}`, matches: 204, code: 4000, wasClean: true };
      assert.deepEqual(await tab.run(talk), expected);
      const [least, most] = contextTakeover ? [2000, 100_000] : [400_000, 500_000];
      for (const bytes of Object.values(await server.call("traffic"))) {
        assert.ok(bytes > least && bytes < most, `${bytes}`);
      }
    });
  }
}
