// Takes a client's HTTP/2, and puts each request to a test's script in HTTP/1.1.
import { bodyOf } from "../../../http/exchange/reader.ts";
import { MemoryTransport } from "../../../transport/memory/mod.ts";
import { toBytes, toText, Wire } from "../../support/wire.ts";
import { bodyAfter, chunk, formatFields, isHopByHop, lastChunk } from "./http1.ts";
import { serve } from "./netkit.ts";

const ROOMY = { startLine: 2 ** 20, header: 2 ** 20, fields: 10_000 };

export async function listenThroughGateway(options) {
  const memory = new MemoryTransport();
  const inner = await memory.listen({ port: 0 });
  /** By the client's port, so that a script sees a connection used again only if the client's is. */
  const idle = new Map();
  const server = await serve({ ...options, limits: ROOMY, onError() {} }, async (req, res) => {
    const port = req.remoteAddress?.port;
    const wire = idle.get(port) ?? new Wire(await memory.connect(inner.address));
    idle.delete(port);
    req.signal.addEventListener("abort", () => wire.close());
    let isSent = false;
    sendRequest(req, wire).then(() => isSent = true, () => {});
    try {
      const trailers = await relayResponse(wire, req, res);
      if (isSent && !wire.ended) idle.set(port, wire);
      else wire.close();
      await res.end(undefined, trailers);
    } catch {
      // A script that breaks off must reach the client as a reset, and not as a 500.
      wire.close();
      bodyOf(req).inlet.cancel();
    }
  });
  const close = () => (inner.close(), server.close({ timeout: 0 }));
  return { address: server.address, close, [Symbol.asyncIterator]: () => inner[Symbol.asyncIterator]() };
}

async function sendRequest(req, wire) {
  const isOpen = bodyOf(req).inlet.body.length === undefined;
  const fields = [...req.fields].filter(([name]) => !isHopByHop(name));
  if (isOpen) fields.push(["transfer-encoding", "chunked"]);
  await wire.send(`${req.method} ${req.url} HTTP/1.1\r\n${formatFields(fields)}`);
  for await (const piece of req) await wire.send(isOpen ? chunk(toText(piece)) : piece);
  if (isOpen) await wire.send(lastChunk([...req.metadata.trailers]));
}

async function relayResponse(wire, req, res) {
  const trailers = [];
  let head;
  while ((head = await wire.head()).status < 200) await res.writeInterim(head.status, head.fields);
  res.writeHead(head.status, head.fields.filter(([name]) => !isHopByHop(name)));
  if (req.method === "HEAD" || head.status === 204 || head.status === 304) return trailers;
  if (head.get("content-length") !== "0") await res.write("");
  for await (const piece of bodyAfter(head, wire, trailers)) await res.write(toBytes(piece));
  return trailers;
}
