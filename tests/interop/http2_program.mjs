// The built netkit in a process of its own: app.mjs over HTTP/2, and a gRPC service that echoes.
import { serve } from "../../dist/mod.js";
import { offer } from "../support/commands.mjs";
import { app } from "./app.mjs";

/** A gRPC message is framed alike in both directions, so echoing the bytes echoes the messages. */
async function grpc(req, res) {
  const type = { "Content-Type": "application/grpc" };
  if (req.path === "/test.Echo/Missing") return res.writeHead(200, { ...type, "Grpc-Status": 12 }).end();
  res.writeHead(200, type);
  for await (const piece of req) await res.write(piece);
  await res.end(undefined, { "Grpc-Status": 0, "X-Caller": req.fields.get("x-caller") });
}

const servers = [];
const log = console.error;
console.error = (...args) => args.some((arg) => arg?.message === "planned") || log(...args);

offer({
  async serve(options) {
    const handler = (req, res) => (req.path.startsWith("/test.Echo/") ? grpc : app)(req, res);
    servers.push(await serve({ port: 0, http2: true, ...options }, handler));
    return servers.at(-1).url;
  },
}, () => servers.forEach((server) => server.close()));
