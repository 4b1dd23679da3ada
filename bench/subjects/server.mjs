// A server under test. Usage: server.mjs '{"work": "json", "who": "netkit"}'
import { once } from "node:events";
import process from "node:process";
import {
  BROWSER_FIELDS,
  gibStream,
  item,
  measureStream,
  netkitUrl,
  obey,
  PIECE,
  PIECES_IN_GIB,
  runtime,
} from "./common.mjs";

const { work, who, tls, depth = 1 } = JSON.parse(process.argv[2]);
const hostname = "127.0.0.1";
const JSON_FIELDS = { "Content-Type": "application/json" };

async function serveNetkit(makeHandler) {
  const netkit = await import(netkitUrl());
  return (await netkit.serve({ port: 0, tls }, makeHandler(netkit))).port;
}

async function listenOnNode(server) {
  await once(server.listen(0, hostname), "listening");
  return server.address().port;
}

async function serveNode(handler) {
  return listenOnNode((await import(tls ? "node:https" : "node:http")).createServer({ ...tls }, handler));
}

function serveFetch(fetch, bunOptions) {
  if (runtime === "deno") {
    return Deno.serve({ hostname, port: 0, ...tls, onListen() {} }, fetch).addr
      .port;
  }
  return Bun.serve({
    hostname,
    port: 0,
    tls,
    fetch,
    maxRequestBodySize: 2 ** 31,
    ...bunOptions,
  }).port;
}

async function honoApp() {
  const { Hono } = await import("hono");
  return new Hono().get(
    "/items/:id",
    (c) => c.body(item(c.req.path, c.req.header("accept-language")), 200, JSON_FIELDS),
  );
}

/** The least that a server can cost: the runtime's socket, answering each read with the same bytes. */
function serveFloor() {
  const body = item("/items/1", BROWSER_FIELDS["Accept-Language"]);
  const head = `HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nDate: ${new Date().toUTCString()}\r\n`;
  const canned = new TextEncoder().encode(`${head}Content-Length: ${body.length}\r\n\r\n${body}`.repeat(depth));
  if (runtime === "bun") {
    return Bun.listen({
      hostname,
      port: 0,
      socket: { data: (socket) => void socket.write(canned) },
    }).port;
  }
  if (runtime === "node") {
    const answer = (socket) => socket.on("error", () => {}).on("data", () => socket.write(canned));
    return listenOnNode(process.getBuiltinModule("node:net").createServer({ noDelay: true }, answer));
  }
  const listener = Deno.listen({ hostname, port: 0 });
  const answer = async (conn) => {
    conn.setNoDelay(true);
    for (const buffer = new Uint8Array(16384); await conn.read(buffer) !== null;) await conn.write(canned);
  };
  (async () => {
    for await (const conn of listener) {
      answer(conn).catch(() => {}).finally(() => conn.close());
    }
  })();
  return listener.addr.port;
}

/** On Node, both sides either swap the global Request and Response for cheaper ones, or leave them alone. */
const honoServers = (lightweight) => ({
  netkit: () => honoApp().then((app) => serveNetkit(({ fetchHandler }) => fetchHandler(app.fetch, { lightweight }))),
  async node() {
    const { createAdaptorServer } = await import("@hono/node-server");
    return listenOnNode(createAdaptorServer({ fetch: (await honoApp()).fetch, overrideGlobalObjects: lightweight }));
  },
  web: async () => serveFetch((await honoApp()).fetch),
});

const servers = {
  json: {
    netkit: () =>
      serveNetkit(() => (req, res) =>
        res.writeHead(200, JSON_FIELDS).end(item(req.url, req.fields.get("accept-language")))
      ),
    node: () =>
      serveNode((req, res) => {
        // After writeHead, node:http would send chunks; this way it sends a length, as the others do.
        res.setHeader("Content-Type", "application/json").end(item(req.url, req.headers["accept-language"]));
      }),
    web: () =>
      serveFetch(({ url, headers }) =>
        new Response(item(url.slice(url.indexOf("/", 8)), headers.get("accept-language")), { headers: JSON_FIELDS })
      ),
    floor: serveFloor,
  },
  hono: honoServers(false),
  honoLight: honoServers(true),
  stream: {
    netkit: () =>
      serveNetkit(() => async (req, res) => {
        if (req.method === "POST") {
          return res.end(String(await measureStream(req)));
        }
        for (let i = 0; i < PIECES_IN_GIB; i++) await res.write(PIECE);
        await res.end();
      }),
    node: () =>
      serveNode(async (req, res) => {
        if (req.method === "POST") {
          return res.end(String(await measureStream(req)));
        }
        for (let i = 0; i < PIECES_IN_GIB; i++) {
          if (!res.write(PIECE)) await once(res, "drain");
        }
        res.end();
      }),
    web: () =>
      serveFetch(async (request) =>
        new Response(request.method === "POST" ? String(await measureStream(request.body)) : gibStream())
      ),
  },
  websocket: {
    netkit: () =>
      serveNetkit(({ acceptWebSocket }) => async (req, res) => {
        const ws = await acceptWebSocket(req, res);
        for await (const message of ws) await ws.send(message);
      }),
    async node() {
      const { WebSocketServer } = await import("ws");
      const server = process.getBuiltinModule("node:http").createServer();
      new WebSocketServer({ server }).on(
        "connection",
        (ws) => ws.on("message", (data, binary) => ws.send(data, { binary })),
      );
      return listenOnNode(server);
    },
    web: () =>
      serveFetch((request, server) => {
        if (runtime === "bun") return void server.upgrade(request);
        const { socket, response } = Deno.upgradeWebSocket(request);
        socket.binaryType = "arraybuffer";
        socket.onmessage = ({ data }) => socket.send(data);
        return response;
      }, { websocket: { message: (ws, data) => void ws.send(data) } }),
  },
};

await obey({
  port: await servers[work]
    [who === "peer" ? runtime === "node" ? "node" : "web" : who](),
});
