// The soak test's server. A target is /route/offset/size, and names the bytes of the pattern to send or to expect.
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { HttpError, ReadAbortedError, serve, WriteAbortedError } from "../../dist/mod.js";
import { offer } from "../support/commands.mjs";
import { bytesAt, liveBytes, piecesAt, readChecked, readSlowly } from "./common.mjs";

const planned = new Error("A handler's planned failure");
const faults = [];
let server;
let handlers = 0;

async function send(res, pieces) {
  for await (const piece of pieces) await res.write(piece);
  await res.end();
}

const routes = {
  bytes: (_, res, offset, size) => res.end(bytesAt(offset, size)),
  chunks: (_, res, offset, size) => send(res, piecesAt(offset, size, Math.ceil(size / 3))),
  gzip: (_, res, offset, size) =>
    res.writeHead(200, { "Content-Encoding": "gzip" }).end(gzipSync(bytesAt(offset, size))),
  redirect: (_, res, offset, size) => res.writeHead(307, { Location: `/bytes/${offset}/${size}` }).end("Moved"),
  close: (_, res, offset, size) => res.writeHead(200, { Connection: "close" }).end(bytesAt(offset, size)),
  late: (req, res, offset, size) =>
    sleep(2).then(() => req.signal.aborted ? res.end() : res.end(bytesAt(offset, size))),
  echo: async (req, res) => res.end(await req.readAll()),
  relay: (req, res) => send(res, req),
  form: async (req, res) => res.end(new Uint8Array(await (await req.formData()).get("file").arrayBuffer())),
  count: async (req, res, offset) => res.end(String(await readChecked(req, offset))),
  async broken(_, res, offset, size) {
    await res.write(bytesAt(offset, size));
    throw planned;
  },
  refuse(_, __, offset) {
    throw new HttpError(422, `Refused ${offset}`);
  },
  download: (_, res, offset, size) => send(res.writeHead(200, { "Content-Length": `${size}` }), piecesAt(offset, size)),
  upload: async (req, res) => res.end(String(await readSlowly(req))),
};

async function handle(req, res) {
  const [, route, offset, size] = req.url.split("/");
  handlers++;
  try {
    await routes[route](req, res, Number(offset), Number(size));
  } finally {
    handlers--;
  }
}

function onError(error) {
  const isDeparture = error instanceof ReadAbortedError || error instanceof WriteAbortedError;
  if (error !== planned && error.status !== 422 && !isDeparture && faults.length < 10) faults.push(error.stack);
}

offer({
  async listen(http2) {
    server = await serve({ port: 0, http2, onError, timeouts: { keepAlive: 600_000 } }, handle);
    return server.url;
  },
  state: () => ({ connections: server.connections, handlers, faults }),
  liveBytes,
}, () => server?.close({ timeout: 0 }));
