// A server of files or of compressed JSON. Usage: content_server.mjs '{"work": "files", "who": "peer", "root": "."}'
import { once } from "node:events";
import { createServer } from "node:http";
import process from "node:process";
import { catalogue, netkitUrl, obey } from "./common.mjs";

const { work, who, root, size } = JSON.parse(process.argv[2]);
const json = work === "compress" ? catalogue(size) : undefined;

async function serveNetkit() {
  const { compress, serve, serveFiles } = await import(netkitUrl());
  const answer = (_req, res) => res.writeHead(200, { "Content-Type": "application/json" }).end(json);
  return (await serve({ port: 0 }, work === "files" ? serveFiles(root) : compress(answer))).port;
}

async function servePeer() {
  const { default: make } = await import(work === "files" ? "serve-static" : "compression");
  const middleware = make(root);
  const answer = (res) =>
    work === "files" ? res.writeHead(404).end() : res.setHeader("Content-Type", "application/json").end(json);
  // Its connections stay open while the other contender has its turn.
  const server = createServer({ keepAliveTimeout: 75_000 }, (req, res) => middleware(req, res, () => answer(res)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

await obey({ port: await (who === "netkit" ? serveNetkit() : servePeer()) });
