// The server on each runtime under headless Chromium, with and without TLS.
import assert from "node:assert/strict";
import { createHash, X509Certificate } from "node:crypto";
import { describe, it } from "node:test";
import { certificates } from "../support/certificates.ts";
import { startChromium } from "./chromium.ts";
import { digest, noise } from "./content.mjs";
import { netkitOn, RUNTIMES, shared } from "./netkit.ts";
import { eventually, folderWith, PATIENCE } from "./peers.ts";

const { server } = certificates();
const FILE_NAME = `résumé "1" 東京.png`;
const pathOf = folderWith({ [FILE_NAME]: noise(3_000_000) });
const publicKey = new X509Certificate(server.cert).publicKey.export({ type: "spki", format: "der" });
const trustOurKey = `--ignore-certificate-errors-spki-list=${createHash("sha256").update(publicKey).digest("base64")}`;
const chromium = shared(() => startChromium([trustOurKey]));
const limit = { timeout: 2 * PATIENCE };
let sharedTab;

for (const runtime of RUNTIMES) {
  for (const tls of [undefined, server]) {
    describe(`the ${tls ? "https" : "http"} server on ${runtime}, under Chromium,`, () => {
      let url;

      async function openPage() {
        const netkit = await netkitOn[runtime]();
        url ??= await netkit.call("serve", { tls });
        const tab = sharedTab ??= await (await chromium()).openTab();
        await tab.follow((url) => location.assign(url), url);
        return tab;
      }

      async function serverSees(ending) {
        const netkit = await netkitOn[runtime]();
        await eventually(
          `the server sees "${ending}"`,
          async () => (await netkit.call("takeEndings")).includes(ending),
        );
      }

      it("serves a page with its style, its gzipped script and its cookies", limit, async () => {
        const tab = await openPage();
        const seen = await tab.run(async () => [
          document.title,
          getComputedStyle(document.forms[0]).width,
          globalThis.fromScript,
          (await (await fetch("/inspect")).json()).fields.cookie,
          await (await fetch("/chunks")).text(),
          await fetch("/broken").then((response) => response.text()).catch((error) => error.name),
        ]);
        assert.deepEqual(seen, ["Café ☕", "123px", "ünzipped", "a=1; b=2", "one two three", "TypeError"]);
      });

      it("reads a form with a file", limit, async () => {
        const tab = await openPage();
        await tab.run(() => document.forms[0].note.value = "Grüße\n☕");
        await tab.chooseFile("[type=file]", pathOf(FILE_NAME));
        await tab.follow(() => document.forms[0].submit());
        assert.deepEqual(JSON.parse(await tab.run(() => document.body.textContent)), [
          ["note", "Grüße\r\n☕"],
          ["file", FILE_NAME, "image/png", digest(noise(3_000_000))],
        ]);
      });

      it("sends events as they happen, across a reconnection, and sees the page stop listening", limit, async () => {
        const tab = await openPage();
        const events = await tab.run(() =>
          new Promise((resolve) => {
            const source = new EventSource("/events"), events = [];
            source.onmessage = ({ data }) => events.push(data) === 3 && (source.close(), resolve(events));
          })
        );
        assert.deepEqual(events, ["first ☕", "two\nlines", "after 2"]);
        await serverSees("events");
      });

      it("echoes over a WebSocket, which either side can close", limit, async () => {
        const tab = await openPage();
        const talk = (whoCloses) =>
          new Promise((resolve) => {
            const socket = new WebSocket(`${location.origin.replace("http", "ws")}/socket`, ["other", "echo"]);
            // Chromium sends a message this large in fragments.
            const bytes = Uint8Array.from({ length: 1_000_000 }, (_, index) => index % 251), echoes = [];
            const isSame = (echo) => echo.length === bytes.length && echo.every((byte, at) => byte === bytes[at]);
            socket.binaryType = "arraybuffer";
            socket.onopen = () => ["Grüße ☕", "", bytes].forEach((message) => socket.send(message));
            socket.onmessage = ({ data }) => {
              if (echoes.push(typeof data === "string" ? data : isSame(new Uint8Array(data))) < 3) return;
              if (whoCloses === "page") socket.close(4000, "Tschüss");
              else socket.send("Please leave");
            };
            socket.onclose = ({ code, wasClean }) => resolve({ protocol: socket.protocol, echoes, code, wasClean });
          });
        const expected = { protocol: "echo", echoes: ["Grüße ☕", "", true], wasClean: true };
        assert.deepEqual(await tab.run(talk, "server"), { ...expected, code: 4001 });
        assert.deepEqual(await tab.run(talk, "page"), { ...expected, code: 4000 });
        await serverSees("4000 Tschüss");
      });
    });
  }
}
