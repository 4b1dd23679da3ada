// A server of small JSON answers over HTTP/2 with TLS. Usage: http2_server.mjs '{"who": "netkit", "tls": …}'
import { once } from "node:events";
import process from "node:process";
import { item, netkitUrl, obey, runtime } from "./common.mjs";

const { who, tls } = JSON.parse(process.argv[2]);
const hostname = "127.0.0.1";
const JSON_FIELDS = { "content-type": "application/json" };

const fetch = ({ url, headers }) =>
  new Response(item(url.slice(url.indexOf("/", 8)), headers.get("accept-language")), { headers: JSON_FIELDS });

const servers = {
  async netkit() {
    const { serve } = await import(netkitUrl());
    const handler = (req, res) => res.writeHead(200, JSON_FIELDS).end(item(req.url, req.fields.get("accept-language")));
    return (await serve({ port: 0, tls, http2: true }, handler)).port;
  },
  // Streams are the quicker of its two interfaces.
  async node() {
    const server = (await import("node:http2")).createSecureServer(tls).on("stream", (stream, headers) => {
      stream.respond({ ":status": 200, ...JSON_FIELDS });
      stream.end(item(headers[":path"], headers["accept-language"]));
    });
    await once(server.listen(0, hostname), "listening");
    return server.address().port;
  },
  deno: () => Deno.serve({ hostname, port: 0, ...tls, onListen() {} }, fetch).addr.port,
  bun: () => Bun.serve({ hostname, port: 0, tls, http2: true, fetch }).port,
};

await obey({ port: await servers[who === "peer" ? runtime : who]() });
