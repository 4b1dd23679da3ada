// Prints its URLs as one line of JSON, and exits when its input ends.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { certificates } from "../support/certificates.ts";
import { isRightDigest } from "../support/digest.ts";

/** By tag: how many bytes an endless body has sent, and whether its connection is still open. */
const floods = {};
const block = Buffer.from(Array.from({ length: 251 * 256 }, (_, i) => i % 251));

const routes = {
  hello: (_, res) => res.end("héllo"),
  async echo(req, res) {
    const body = Buffer.concat(await req.toArray()).toString();
    res.end(
      JSON.stringify({
        method: req.method,
        url: req.url,
        fields: req.rawHeaders,
        body,
      }),
    );
  },
  async digest(req, res) {
    const hash = createHash("sha256");
    for await (const piece of req) hash.update(piece);
    res.end(hash.digest("hex"));
  },
  port: (req, res) => res.end(String(req.socket.remotePort)),
  source: (req, res) => res.end(req.socket.remoteAddress),
  guarded(req, res) {
    if (isRightDigest(req.headers.authorization, req, "ada", "pw")) res.end();
    else res.writeHead(401, { "WWW-Authenticate": 'Digest nonce="n", qop="auth", algorithm=SHA-512-256' }).end();
  },
  no_trailer: (_, res) => res.setHeader("Content-Encoding", "gzip").end(gzipSync("hello").subarray(0, -8)),
  cookie: (req, res) => res.end(req.headers.cookie),
  reply: (_, res, { status = 200, body, ...fields }) => res.writeHead(Number(status), fields).end(body),
  bytes: (_, res, { size }) => res.end(Buffer.alloc(Number(size), block)),
  gzip: (_, res, { size }) =>
    res.setHeader("Content-Encoding", "gzip").end(
      gzipSync(Buffer.alloc(Number(size), "z")),
    ),
  trailers(_, res) {
    res.write(Buffer.alloc(300_000));
    res.addTrailers({ "X-Sum": "42" });
    res.end();
  },
  cut: (req, res) =>
    res.writeHead(200, { "Content-Length": 10 }).write(
      "12345",
      () => req.socket.end(),
    ),
  stall: (_, res) => res.write("first"),
  silent() {},
  hang_up_later: ({ socket }, res) => res.end(() => setTimeout(() => socket.destroy(), 50)),
  loop: (_, res) => res.writeHead(302, { Location: "/loop" }).end(),
  flood(_, res, { tag }) {
    const flood = floods[tag] = { sent: 0, open: true };
    const pump = () => {
      do flood.sent += block.length; while (res.write(block));
    };
    res.on("drain", pump).on("close", () => flood.open = false);
    pump();
  },
  floods: (_, res) => res.end(JSON.stringify(floods)),
};

function handle(req, res) {
  const { pathname, searchParams } = new URL(req.url, "http://origin");
  routes[pathname.slice(1)](req, res, Object.fromEntries(searchParams));
}

async function listen(scheme, server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `${scheme}://127.0.0.1:${server.address().port}`;
}

const { ca, server } = certificates();
const url = await listen("http", createServer(handle));
const secureUrl = await listen("https", createSecureServer(server, handle));
console.log(JSON.stringify({ url, secureUrl, ca }));
process.stdin.on("end", () => process.exit()).resume();
