// The built netkit in a process of its own: servers of app.mjs and a client, worked by the tests.
import { Buffer } from "node:buffer";
import { existsSync, statSync } from "node:fs";
import { setImmediate } from "node:timers";
import { AsyncHttpClient, connectWebSocket, MultipartData, serve } from "../../dist/mod.js";
import { offer } from "../support/commands.mjs";
import { app, endings } from "./app.mjs";
import { digest, noise } from "./content.mjs";

const client = new AsyncHttpClient({ timeout: 60_000 });
const servers = [];

async function* inPieces(bytes) {
  for (let at = 0; at < bytes.length; at += 50_000) yield bytes.subarray(at, at + 50_000);
}

/** JSON carries a PFX as a list of numbers. */
const withPfx = (tls) => tls.pfx ? { ...tls, pfx: Uint8Array.from(tls.pfx) } : tls;

/** JSON cannot carry a body, so `send`, `stream` and `form` give the size of the noise to make one of. */
function withBody({ send, stream, form, ...options } = {}) {
  if (options.tls) options.tls = withPfx(options.tls);
  if (send) options.body = noise(send);
  if (stream) options.body = inPieces(noise(stream));
  if (form) options.body = new MultipartData({ note: "Grüße" }).add("file", noise(form), "résumé.png", "image/png");
  return options;
}

// Whatever else the servers log by default reaches stderr, and that fails the tests.
const log = console.error;
console.error = (...args) => args.some((arg) => arg?.message === "planned") || log(...args);

offer({
  async serve(options) {
    servers.push(await serve({ port: 0, ...options }, app));
    return servers.at(-1).url;
  },

  setTls: (tls) => servers.at(-1).setTls(withPfx(tls)),
  connections: () => servers.at(-1).connections,
  takeEndings: () => endings.splice(0),

  async request(url, options) {
    const response = await client.request(url, withBody(options));
    const bytes = await response.readAll();
    return {
      status: response.status,
      url: response.url,
      decoded: response.decoded,
      fields: Object.fromEntries([...response.fields].map(([name, value]) => [name.toLowerCase(), value])),
      trailers: [...response.metadata.trailers],
      body: digest(bytes),
      text: Buffer.from(bytes.subarray(0, 4096)).toString(),
    };
  },

  /** Gives the local port of each of some calls, whose answers all come while this process is busy. */
  async portsWhileBusy(url, options) {
    const ports = [];
    for (const later of [setTimeout, setImmediate, setTimeout, setImmediate, setTimeout]) {
      await new Promise((resolve) => later(resolve));
      const pending = client.get(url, options);
      for (let step = 0; step < 20; step++) await undefined;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
      ports.push((await (await pending).json()).port);
    }
    return ports;
  },

  download: (url, path, options) => client.downloadFile(url, path, options),

  /** Gives a download up once its `.part` file holds something. */
  async interruptDownload(url, path, options) {
    const controller = new AbortController();
    const hasBegun = () => existsSync(`${path}.part`) && statSync(`${path}.part`).size > 0;
    const watch = setInterval(() => hasBegun() && controller.abort(), 5);
    await client.downloadFile(url, path, { ...options, signal: controller.signal }).finally(() => clearInterval(watch));
  },

  async echoOverWebSocket(url, options) {
    const ws = await connectWebSocket(url, { protocols: ["other", "echo"], ...options });
    for (const message of ["Grüße ☕", noise(300_000), "Please leave"]) ws.send(message);
    const messages = [];
    for await (const message of ws) messages.push(typeof message === "string" ? message : digest(message));
    return { protocol: ws.protocol, messages, closed: await ws.closed };
  },
}, () => {
  client.close();
  for (const server of servers) server.close();
});
