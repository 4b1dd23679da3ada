// What is compared. `setUp(runtime)` gives, for netkit and for its peer and floor if it has them, a function that runs
// one round and returns its cost. `bars` holds the least that the peer's cost over netkit's should be.
import { certificate, folderWithFile, LOAD_CORE, runH2load, runWrk, startNginx, startSubject } from "./processes.mjs";

const SERVERS = { node: "node:http", deno: "Deno.serve", bun: "Bun.serve" };
const CLIENTS = { node: "undici.request", deno: "fetch", bun: "fetch" };
const everywhere = (value) => ({ node: value, deno: value, bun: value });

async function each(contenders, setUp) {
  const rounds = {};
  for (const who of contenders) rounds[who] = await setUp(who);
  return rounds;
}

/** The server's CPU time for each unit of what `load` does to it. */
function costOf(server, load) {
  return async () => {
    const before = await server.ask();
    const { count } = await load();
    return ((await server.ask()).total - before.total) / count;
  };
}

const underWrk = ({ work = "json", secure, floor, latency, ...load }) => (runtime) =>
  each(["netkit", "peer", ...floor ? ["floor"] : []], async (who) => {
    const tls = secure ? certificate().tls : undefined;
    const server = await startSubject(runtime, "server.mjs", {
      work,
      who,
      tls,
      depth: load.depth,
    });
    const run = () => runWrk(`${secure ? "https" : "http"}://127.0.0.1:${server.port}`, load);
    return latency ? async () => (await run()).p99 : costOf(server, run);
  });

const underClient = (work, scheme, settings) => (runtime) =>
  each(["netkit", "peer"], async (who) => {
    const server = await startSubject(runtime, "server.mjs", { work, who });
    const url = `${scheme}://127.0.0.1:${server.port}`;
    return costOf(server, (await startSubject("node", "client.mjs", { work, url, ...settings }, LOAD_CORE)).ask);
  });

/** For the peers that are middleware for node:http, which they use on every runtime. */
const underDownloads = (work, { size, ...settings }) => (runtime) => {
  const root = work === "files" ? folderWithFile(size) : undefined;
  return each(["netkit", "peer"], async (who) => {
    const server = await startSubject(runtime, "content_server.mjs", { work, who, root, size });
    const load = { url: `http://127.0.0.1:${server.port}/assets/file`, size, ...settings };
    return costOf(server, (await startSubject("node", "downloads.mjs", load, LOAD_CORE)).ask);
  });
};

const fileScenario = (title, load) => ({
  title,
  peers: everywhere("serve-static"),
  bars: { node: 1 },
  setUp: underDownloads("files", load),
});

const compressionScenario = (title, load) => ({
  title,
  peers: everywhere("compression"),
  bars: { node: 1 },
  setUp: underDownloads("compress", load),
});

async function worker(runtime, script, settings, measure = "cpu") {
  const subject = await startSubject(runtime, script, settings);
  return () => subject.ask().then((result) => result[measure] / result.count);
}

const againstNginx = (secure) => async (runtime) => {
  const url = await startNginx(secure);
  const contenders = ["netkit", "peer", ...secure ? [] : ["floor"]];
  return each(contenders, (who) => worker(runtime, "client.mjs", { work: "json", who, url, count: 25_000 }));
};

async function streamingClient(runtime) {
  const { port } = await startSubject("node", "server.mjs", {
    work: "stream",
    who: "netkit",
  }, LOAD_CORE);
  const url = `http://127.0.0.1:${port}`;
  return each(["netkit", "peer"], (who) => worker(runtime, "client.mjs", { work: "stream", who, url, count: 1 }));
}

async function blockingClient(runtime) {
  const url = await startNginx(false);
  return each(runtime.startsWith("node") ? ["netkit", "peer"] : ["netkit"], (who) =>
    worker(runtime, "client.mjs", {
      work: "blocking",
      who,
      url,
      count: who === "peer" ? 3 : 3000,
    }, "wall"));
}

const underH2load = (runtime) =>
  each(["netkit", "peer"], async (who) => {
    const server = await startSubject(runtime, "http2_server.mjs", { who, tls: certificate().tls });
    return costOf(server, () => runH2load(`https://127.0.0.1:${server.port}`));
  });

async function http2Client(runtime) {
  const url = await startNginx(true, true);
  const contenders = runtime === "bun" ? ["netkit"] : ["netkit", "peer"];
  return each(contenders, (who) => worker(runtime, "http2_client.mjs", { who, url, count: 25_000 }));
}

const part = (work, count) => (runtime) =>
  each(["netkit", "peer"], (who) => worker(runtime, "parts.mjs", { work, who, count }));

export const scenarios = {
  "client": {
    title: "Client, 50 calls at a time",
    peers: CLIENTS,
    bars: { node20: 2.5, node: 1.6, deno: 2.5, bun: 1.4 },
    setUp: againstNginx(false),
  },
  "server": {
    title: "Server, 64 keep-alive connections",
    peers: SERVERS,
    bars: { node: 1.7, deno: 1, bun: 1 },
    setUp: underWrk({ floor: true }),
  },
  "pipelined": {
    title: "Server, 16 pipelined",
    peers: SERVERS,
    bars: { node: 6.5, deno: 4.5, bun: 3.6 },
    setUp: underWrk({ floor: true, depth: 16 }),
  },
  "stream-server": {
    title: "Server, 1 GiB up and 1 GiB down",
    peers: SERVERS,
    bars: { node: 1, deno: 2, bun: 0.9 },
    setUp: underClient("stream", "http", { who: "netkit", count: 1 }),
  },
  "stream-client": {
    title: "Client, 1 GiB up and 1 GiB down",
    peers: { ...CLIENTS, node: "node:http" },
    bars: { node: 1, deno: 0.8, bun: 0.8 },
    setUp: streamingClient,
  },
  "websocket-small": {
    title: "WebSocket echo, 64 B",
    peers: { ...SERVERS, node: "ws" },
    bars: { node: 1.1, deno: 0.9, bun: 0.75 },
    setUp: underClient("websocket", "ws", {
      who: "peer",
      size: 64,
      count: 40_000,
    }),
  },
  "websocket-large": {
    title: "WebSocket echo, 64 KiB",
    peers: { ...SERVERS, node: "ws" },
    bars: { node: 1.1, deno: 0.9, bun: 0.75 },
    setUp: underClient("websocket", "ws", {
      who: "peer",
      size: 65536,
      count: 3000,
    }),
  },
  "blocking": {
    title: "Blocking GET, wall time",
    peers: { node: "sync-fetch" },
    bars: { node: 100 },
    setUp: blockingClient,
  },
  "https-client": {
    title: "Client, HTTPS",
    peers: CLIENTS,
    setUp: againstNginx(true),
  },
  "https-server": {
    title: "Server, HTTPS",
    peers: SERVERS,
    bars: { node: 1.3, deno: 0.75, bun: 0.95 },
    setUp: underWrk({ secure: true }),
  },
  "http2-client": {
    title: "Client, HTTP/2, 50 calls at a time",
    peers: { node: "node:http2", deno: "fetch" },
    bars: { node: 1.3, deno: 1.3 },
    setUp: http2Client,
  },
  "http2-server": {
    title: "Server, HTTP/2, 8 × 32 streams",
    peers: { ...SERVERS, node: "node:http2" },
    bars: { node: 3, deno: 2.5, bun: 0.6 },
    setUp: underH2load,
  },
  "connections": {
    title: "Server, a connection a request",
    peers: SERVERS,
    setUp: underWrk({ close: true }),
  },
  "latency": {
    title: "Server, p99 latency",
    peers: SERVERS,
    setUp: underWrk({ latency: true }),
  },
  "hono": {
    title: "Hono, real Request",
    peers: { ...SERVERS, node: "@hono/node-server" },
    bars: { node: 1, deno: 0.55, bun: 0.55 },
    setUp: underWrk({ work: "hono" }),
  },
  "hono-light": {
    title: "Hono, lightweight",
    peers: { ...SERVERS, node: "@hono/node-server" },
    bars: { node: 1.3, deno: 0.8, bun: 0.8 },
    setUp: underWrk({ work: "honoLight" }),
  },
  "file-small": fileScenario("serveFiles, 10 KB", { size: 10_000, count: 5000, width: 64 }),
  "file-large": fileScenario("serveFiles, 100 MB", { size: 100_000_000, count: 8, width: 2 }),
  "gzip": compressionScenario("compress, 10 KB of JSON, gzip", {
    size: 10_000,
    coding: "gzip",
    count: 2000,
    width: 64,
  }),
  "brotli": compressionScenario("compress, 10 KB of JSON, br", { size: 10_000, coding: "br", count: 2000, width: 64 }),
  "compress-large": compressionScenario("compress, 1 MB of JSON, br", { size: 1e6, coding: "br", count: 50, width: 8 }),
  "parser": {
    title: "HttpParser, one request",
    peers: everywhere("http-parser-js"),
    setUp: part("parser", 100_000),
  },
  "lock": {
    title: "AsyncLock, 100 contenders",
    peers: everywhere("async-mutex"),
    bars: everywhere(2),
    setUp: part("lock", 200_000),
  },
  "sort": {
    title: "sort, 10,000 numbers, comparator",
    peers: everywhere("Array#sort"),
    bars: everywhere(1),
    setUp: part("sort", 50),
  },
  "distance": {
    title: "editDistance, 8 to 256 letters",
    peers: everywhere("fastest-levenshtein"),
    bars: everywhere(0.9),
    setUp: part("distance", 10_000),
  },
  "import": {
    title: "Import of the root, wall time",
    peers: { node: "undici" },
    bars: { node: 2 },
    setUp: (runtime) =>
      each(
        runtime.startsWith("node") ? ["netkit", "peer"] : ["netkit"],
        (who) => async () => (await startSubject(runtime, "import.mjs", { who })).wall,
      ),
  },
};
