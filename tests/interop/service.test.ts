// examples/service.ts on each runtime, under headless Chromium.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { after, describe, it } from "node:test";
import { root, runtimes } from "../../scripts/tools.mjs";
import { startChromium } from "./chromium.ts";
import { RUNTIMES, shared } from "./netkit.ts";
import { eventually, folderWith, freePorts, PATIENCE, startServer } from "./peers.ts";

/** Silence as a WAV file, with 44 100 samples of 16 bits a second. */
function silence(seconds) {
  const file = Buffer.alloc(44 + seconds * 88_200);
  file.write("RIFF....WAVEfmt ....................data");
  // The sizes, PCM with one channel, the rates, and two bytes a sample.
  const words = { 4: file.length - 8, 16: 16, 20: 0x10001, 24: 44_100, 28: 88_200, 32: 0x100002, 40: file.length - 44 };
  for (const [at, word] of Object.entries(words)) file.writeUInt32LE(word, Number(at));
  return file;
}

// Too long for the browser to fetch ahead, so that a seek needs a range.
const pathOf = folderWith({ "long.wav": silence(1200) });
cpSync(join(root, "examples/public"), pathOf(), { recursive: true });
const chromium = shared(() => startChromium([]));
const limit = { timeout: 2 * PATIENCE };
const NOTE = `<b>Thé</b> ${"☕ ".repeat(400)}`;
const FLAGS = {
  deno: ["run", "--allow-net", "--allow-read"],
  node20: ["--import", join(root, "tests/support/strip_types.mjs")],
};

for (const runtime of RUNTIMES) {
  describe(`the service example on ${runtime}, under Chromium,`, () => {
    let service, tab, url;
    after(() => service?.stop());
    const log = () =>
      service.output.stdout.split("\n").filter((line) => line[0] === "{").map((line) => JSON.parse(line));
    const logs = (path, status) =>
      eventually(
        `${path} is logged with ${status}`,
        () => log().some((it) => it.path === path && it.status === status),
      );
    const shows = (list) =>
      eventually(`${list} shows the note`, async () => {
        return await tab.run((list) => document.querySelector(`${list} li`)?.textContent, list) === NOTE;
      });

    it("loads, and revalidates its compressed script", limit, async () => {
      const [port] = await freePorts(1);
      const args = [...FLAGS[runtime] ?? [], join(root, "examples/service.ts"), `${port}`, pathOf()];
      service = await startServer(runtimes[runtime], args, port);
      tab = await (await chromium()).openTab();
      await tab.follow((url) => location.assign(url), url = `http://127.0.0.1:${port}`);
      const seen = await tab.run(
        async () => [document.title, (await fetch("board.js")).headers.get("content-encoding")],
      );
      assert.deepEqual(seen, ["Notice board", "br"]);
      await logs("/board.js", 304);
    });

    it("posts a note, and gets it back as an event", limit, async () => {
      await tab.run((note) => (document.forms[0].text.value = note, document.forms[0].requestSubmit()), NOTE);
      await shows("#notes");
    });

    it("searches over a WebSocket, and gets a compressed message", limit, async () => {
      await eventually(
        "the socket is open",
        () => tab.run(() => document.querySelector("[type=search]").oninput !== null),
      );
      await tab.run(() => Object.assign(document.querySelector("[type=search]"), { value: "Thé" }).oninput());
      await shows("#found");
      const extensions = await tab.run(
        (url) => new Promise((resolve) => new WebSocket(url).onopen = ({ target }) => resolve(target.extensions)),
        `${url.replace("http", "ws")}/api/search`,
      );
      assert.match(extensions, /^permessage-deflate/);
    });

    it("seeks in a media file without fetching all of it", limit, async () => {
      const seen = await tab.run(async () => {
        const audio = new Audio("long.wav");
        const next = (name) => new Promise((resolve, reject) => (audio[name] = resolve, audio.onerror = reject));
        await next("onloadedmetadata");
        audio.currentTime = 1190;
        await next("onseeked");
        return [audio.duration, audio.currentTime];
      });
      assert.deepEqual(seen, [1200, 1190]);
      const isTail = ({ path, status, complete, bytes }) =>
        path === "/long.wav" && status === 206 && complete && bytes < 5e6;
      await eventually("the end of the file has been sent by itself", () => log().some(isTail));
    });

    it("stops gracefully, with the page still open", limit, async () => {
      assert.deepEqual([await service.stop(), service.output.stderr], [0, ""]);
      assert.equal(log().find(({ path }) => path === "/api/events").complete, true);
      await eventually("the page knows", () => tab.run(() => document.querySelector("[type=search]").disabled));
    });
  });
}
