// A client under test, or the load on a server under test. Usage: client.mjs '{"work": "json", "who": "netkit", "url": …}'
import { Buffer } from "node:buffer";
import { once } from "node:events";
import process from "node:process";
import {
  BROWSER_FIELDS,
  check,
  gibStream,
  inParallel,
  measureStream,
  netkitUrl,
  obey,
  PIECE,
  PIECES_IN_GIB,
  runtime,
} from "./common.mjs";

const { work, who, url, count, size } = JSON.parse(process.argv[2]);
const WIDTH = 50;
const headers = BROWSER_FIELDS;

const newClient = async () => new (await import(netkitUrl())).AsyncHttpClient();

function checkItem(i, type, body) {
  check(type === "application/json" && body.path === `/items/${i}`, `${JSON.stringify(body)} for item ${i}`);
}

/** Gives `send(bytes)`, which resolves at the next read: the runtime's socket, and no parsing. */
async function rawConnection() {
  const [hostname, port] = ["127.0.0.1", Number(new URL(url).port)];
  if (runtime === "deno") {
    const [conn, buffer] = [await Deno.connect({ hostname, port }), new Uint8Array(4096)];
    return (bytes) => conn.write(bytes).then(() => conn.read(buffer));
  }
  let answered;
  const socket = runtime === "bun"
    ? await Bun.connect({ hostname, port, socket: { data: () => answered() } })
    : process.getBuiltinModule("node:net").connect(port, hostname).on("data", () => answered());
  return (bytes) => new Promise((resolve) => (answered = resolve, socket.write(bytes)));
}

async function* gibPieces() {
  for (let i = 0; i < PIECES_IN_GIB; i++) yield PIECE;
}

/** Each of these gives a function that does the work once, for item `i`. */
const clients = {
  json: {
    async netkit() {
      const client = await newClient();
      return async (i) => {
        const response = await client.get(`${url}/items/${i}`, { headers });
        checkItem(i, response.headers.get("content-type"), await response.json());
      };
    },
    async node() {
      const { request } = await import("undici");
      return async (i) => {
        const response = await request(`${url}/items/${i}`, { headers });
        checkItem(i, response.headers["content-type"], await response.body.json());
      };
    },
    web: () => async (i) => {
      const response = await fetch(`${url}/items/${i}`, { headers });
      checkItem(i, response.headers.get("content-type"), await response.json());
    },
    async floor() {
      const lines = Object.entries({ Host: new URL(url).host, ...headers }).map(([name, value]) =>
        `${name}: ${value}\r\n`
      );
      const canned = new TextEncoder().encode(`GET /items/1 HTTP/1.1\r\n${lines.join("")}\r\n`);
      const connections = await Promise.all(Array.from({ length: WIDTH }, rawConnection));
      return (_, lane) => connections[lane](canned);
    },
  },
  stream: {
    async netkit() {
      const client = await newClient();
      return async () => checkGibs(await client.postContent(url, gibPieces()), await client.get(url));
    },
    node: () => async () => {
      const http = process.getBuiltinModule("node:http");
      const upload = http.request(url, { method: "POST" });
      for (let i = 0; i < PIECES_IN_GIB; i++) {
        if (!upload.write(PIECE)) await once(upload, "drain");
      }
      const [answer] = await once(upload.end(), "response");
      await checkGibs((await answer.toArray()).join(""), (await once(http.get(url), "response"))[0]);
    },
    web: () => async () => {
      const answer = await fetch(url, {
        method: "POST",
        body: gibStream(),
        duplex: "half",
      });
      await checkGibs(await answer.text(), (await fetch(url)).body);
    },
  },
  blocking: {
    async netkit() {
      const client = new (await import(netkitUrl("/http/sync"))).HttpClient();
      return (i) => {
        const response = client.get(`${url}/items/${i}`, { headers });
        checkItem(i, response.headers.get("content-type"), response.json());
      };
    },
    async node() {
      const { default: syncFetch } = await import("sync-fetch");
      return (i) => {
        const response = syncFetch(`${url}/items/${i}`, { headers });
        checkItem(i, response.headers.get("content-type"), response.json());
      };
    },
  },
  websocket: {
    async node() {
      const { WebSocket } = await import("ws");
      const message = Buffer.from(Uint8Array.from({ length: size }, (_, i) => i * 7));
      const sockets = Array.from({ length: WIDTH }, () => new WebSocket(url, { perMessageDeflate: false }));
      await Promise.all(sockets.map((socket) => once(socket, "open")));
      return (_, lane) =>
        new Promise((resolve) => sockets[lane].once("message", resolve).send(message))
          .then((echo) => check(message.equals(echo), "the echo differs"));
    },
  },
};

async function checkGibs(uploaded, download) {
  check(Number(uploaded) === 2 ** 30 && await measureStream(download) === 2 ** 30, "a stream is not 1 GiB long");
}

const call = await clients[work]
  [who === "peer" ? runtime === "node" ? "node" : "web" : who]();
await obey({}, () => inParallel(WIDTH, count, call).then(() => count));
