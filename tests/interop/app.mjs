// The netkit server that the peers talk to.
import { gzipSync } from "node:zlib";
import { acceptWebSocket, readMultipart } from "../../dist/mod.js";
import { digest, noise, PROSE } from "./content.mjs";

const PAGE = `<!doctype html>
<title>Café ☕</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/style.css">
<script src="/script.js"></script>
<form method="post" action="/form" enctype="multipart/form-data">
  <textarea name="note"></textarea> <input type="file" name="file">
</form>`;

/** How each WebSocket closed, and each event stream that its client left. */
export const endings = [];

const type = (name) => ({ "Content-Type": `${name}; charset=utf-8` });
const json = (res, value) => res.writeHead(200, type("text/plain")).end(JSON.stringify(value));

const routes = {
  "/": (_, res) => res.writeHead(200, { ...type("text/html"), "Set-Cookie": ["a=1", "b=2"] }).end(PAGE),
  "/style.css": (_, res) => res.writeHead(200, type("text/css")).end("form { width: 123px }"),
  "/script.js"(_, res) {
    const script = gzipSync("var fromScript = 'ünzipped';");
    return res.writeHead(200, { ...type("text/javascript"), "Content-Encoding": "gzip" }).end(script);
  },
  "/noise": (_, res, query) => res.end(noise(Number(query.get("size")))),
  "/gzip": (_, res) => res.writeHead(200, { "Content-Encoding": "gzip" }).end(gzipSync(PROSE)),
  "/peer": ({ peerCertificate: { subject, fingerprint256 } }, res) => json(res, { subject, fingerprint256 }),
  "/empty": (_, res) => res.writeHead(204).end(),
  "/refuse": (_, res) => res.writeHead(403).end("Not for you"),
  "/redirect": (_, res) => res.writeHead(307, { Location: "/inspect" }).end(),

  async "/chunks"(_, res) {
    for (const word of ["one ", "two "]) await res.write(word);
    await res.end("three", { "X-Words": "3" });
  },

  async "/broken"(_, res) {
    await res.write("The start");
    throw new Error("planned");
  },

  async "/inspect"(req, res) {
    const { method, url, version, secure, fields, remoteAddress: { port } } = req;
    const body = digest(await req.readAll());
    const named = Object.fromEntries([...fields].map(([name]) => [name.toLowerCase(), fields.get(name)]));
    return json(res, { method, url, version, secure, fields: named, body, port });
  },

  async "/form"(req, res) {
    const entries = [];
    for (const [name, value] of await req.formData()) {
      if (typeof value === "string") entries.push([name, value]);
      else entries.push([name, value.name, value.type, digest(new Uint8Array(await value.arrayBuffer()))]);
    }
    return json(res, entries);
  },

  async "/parts"(req, res) {
    const parts = [];
    for await (const part of readMultipart(req)) {
      let size = 0;
      for await (const piece of part) size += piece.length;
      parts.push([part.name, size]);
    }
    return json(res, parts);
  },

  /** Ends after two events; for a client that comes back, sends a third and stays open. */
  async "/events"(req, res) {
    const last = req.fields.get("last-event-id");
    res.writeHead(200, { "Content-Type": "text/event-stream" });
    if (last === undefined) {
      await res.write("retry: 10\nid: 1\ndata: first ☕\n\n");
      return res.end("id: 2\ndata: two\ndata: lines\n\n");
    }
    req.signal.addEventListener("abort", () => (endings.push("events"), res.end()));
    await res.write(`id: 3\ndata: after ${last}\n\n`);
  },

  async "/socket"(req, res) {
    const ws = await acceptWebSocket(req, res, { protocols: ["echo"] });
    ws.closed.then(({ code, reason }) => endings.push(`${code} ${reason}`));
    for await (const message of ws) {
      if (message === "Please leave") await ws.close(4001, "Adiós");
      else await ws.ping().then(() => ws.send(message));
    }
  },
};

export function app(req, res) {
  const { pathname, searchParams } = new URL(req.url, "http://localhost");
  return pathname in routes ? routes[pathname](req, res, searchParams) : res.writeHead(404).end();
}
