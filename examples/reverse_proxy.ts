// A streaming reverse proxy. Fields keep their order and letter case, and trailers and upgrades pass through.
// Usage: reverse_proxy.ts PORT UPSTREAM_ORIGIN
import process from "node:process";
import { AsyncHttpClient, HeaderFields, HttpError, serve, type ServerRequest, type Socket } from "netkit";

const [port = "8080", upstream = "http://127.0.0.1:3000"] = process.argv.slice(2);
const client = new AsyncHttpClient({ userAgent: "", decompress: false, maxRedirects: 0 });

/** Drops the fields that are about one connection (RFC 9110, section 7.6.1). */
function endToEnd(fields: HeaderFields, keepUpgrade: boolean): HeaderFields {
  const copy = new HeaderFields(fields);
  const named = (fields.get("connection") ?? "").split(",").map((name) => name.trim());
  for (const name of [...named, "connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade"]) {
    copy.delete(name);
  }
  return keepUpgrade ? copy.add("Connection", "Upgrade").add("Upgrade", fields.get("upgrade")) : copy;
}

async function forward(req: ServerRequest) {
  const headers = endToEnd(req.fields, req.fields.has("upgrade")).add("Via", "1.1 netkit");
  try {
    return await client.request(upstream, {
      method: req.method,
      target: req.url,
      headers,
      body: req.ended ? undefined : req,
      trailers: req.metadata.trailers,
      signal: req.signal,
    });
  } catch (cause) {
    throw cause instanceof HttpError || req.signal.aborted ? cause : new HttpError(502, "Bad Gateway", { cause });
  }
}

async function relay(from: Socket, to: Socket): Promise<void> {
  for (let data; (data = await from.read());) await to.write(data);
  await to.closeWrite();
}

const server = await serve({ port: Number(port) }, async (req, res) => {
  if (req.method === "CONNECT") {
    throw new HttpError(501, "This is not a forward proxy");
  }
  const answer = await forward(req);
  if (answer.status !== 101) {
    try {
      res.writeHead(answer.status, endToEnd(answer.fields, false), answer.reason);
      if (!answer.fields.has("content-length")) await res.write(""); // An event stream's header must not wait.
      return await res.end(answer, answer.metadata.trailers);
    } finally {
      answer.close();
    }
  }
  const far = answer.upgrade();
  try {
    const near = await res.upgrade(101, endToEnd(answer.fields, true));
    await Promise.all([relay(near, far), relay(far, near)]); // If this throws, the server closes `near`.
  } finally {
    far.close();
  }
});
console.log(`Listening on ${server.url}`);
