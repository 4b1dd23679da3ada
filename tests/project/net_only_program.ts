import { gzipSync } from "node:zlib";
import { acceptWebSocket, connectWebSocket, getContent, serve } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";

async function handler(req, res) {
  if (req.fields.has("upgrade")) return (await acceptWebSocket(req, res)).send("wss");
  res.writeHead(200, { "Content-Encoding": "gzip" });
  await res.end(gzipSync(req.secure ? "https" : "http"));
}

const { ca, server: tls } = certificates();
await using plain = await serve({ port: 0 }, handler);
await using secure = await serve({ port: 0, tls }, handler);
console.log(await getContent(plain.url));
console.log(await getContent(secure.url, { tls: { ca } }));
for await (const message of await connectWebSocket(secure.url.replace("http", "ws"), { tls: { ca } })) {
  console.log(message);
  break;
}
