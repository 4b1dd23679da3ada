// The exchanges that the faults strike. `handle` and each call throw an AssertionError for a result that is not the
// whole right one. Every message has a text of its own, so that bytes in the wrong place show. All are kept short,
// since each byte costs a run for each fault.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { acceptWebSocket, connectWebSocket, fetchHandler, MultipartData, readMultipart } from "../../mod.ts";
import { socksProxy, tunnelProxy } from "./proxies.ts";

const SHORT = { Date: "0" };
const GZIPPED = Uint8Array.from([...gzipSync("one member, "), ...gzipSync("and another")]);

/** Thrown for an end that is no error but says clearly that the exchange was not completed. */
export class Unfinished extends Error {}

/** The answer to `/name` is `name!`; a request with a body must have `name?`. */
export async function answer(req, res) {
  const name = req.url.slice(1);
  assert.equal(await req.text(), req.method === "GET" ? "" : `${name}?`);
  await res.writeHead(200, SHORT).end(`${name}!`);
}

async function textOf(response) {
  const text = await response.text();
  // What a server says to a request that was cut short, or that stalled.
  if (response.status === 400 || response.status === 408) throw new Unfinished(`status ${response.status}`);
  assert.equal(response.status, 200);
  return text;
}

export function ask(method, name, options = {}, origin = "http://h") {
  const body = method === "GET" ? undefined : `${name}?`;
  return async (client, signal) => {
    const response = await client.request(`${origin}/${name}`, { method, body, signal, ...options });
    assert.equal(await textOf(response), `${name}!`);
  };
}

async function* piecesOf(run, ...pieces) {
  run.sources++;
  try {
    yield* pieces;
  } finally {
    run.sources--;
  }
}

/** Past every amount that is read ahead, drained or gathered into one write. */
const LARGE = Uint8Array.from({ length: 300_000 }, (_, i) => i % 251);

async function checkLarge(pieces) {
  let at = 0;
  for await (const piece of pieces) assert.equal(Buffer.compare(piece, LARGE.subarray(at, at += piece.length)), 0);
  assert.equal(at, LARGE.length);
}

const MESSAGES = ["né", Uint8Array.of(0, 1, 2), "", "last"];

/** Whatever was received is the start of `MESSAGES`, and it is all of them if the close says that all went well. */
async function checkConversation(ws, onMessage) {
  const received = [];
  for await (const message of ws) {
    assert.deepEqual(message, MESSAGES[received.length]);
    await onMessage(message, received.push(message));
  }
  const { code, reason } = await ws.closed;
  if (code === 1001 || code === 1006 || code === 4000) throw new Unfinished(`close code ${code}`);
  assert.deepEqual([code, reason, received], [1000, "bye", MESSAGES]);
}

const webSocketOptions = (run) => ({ heartbeat: run.limit("stall"), closeTimeout: run.limit("close") });

const overHttp1 = {
  "plain": { calls: () => [ask("POST", "plain", { onProgressChanged() {}, onUploadProgress() {} })] },

  "chunked with trailers": {
    async handle(req, res) {
      const pieces = [];
      for await (const piece of req) pieces.push(...piece);
      assert.deepEqual([String.fromCharCode(...pieces), [...req.metadata.trailers]], ["up in two", [["sum", "9"]]]);
      await res.writeHead(200, SHORT).write("down ");
      await res.end("in two", { sum: "11" });
    },
    calls: (run) => [async (client, signal) => {
      const response = await client.post("http://h/", piecesOf(run, "up ", "in two"), {
        signal,
        trailers: { sum: "9" },
      });
      assert.deepEqual([await textOf(response), [...response.metadata.trailers]], ["down in two", [["sum", "11"]]]);
    }],
  },

  // A cut between the members leaves valid gzip, which only the framing shows to be short.
  "gzip": {
    handle: (_req, res) => res.writeHead(200, { ...SHORT, "Content-Encoding": "gzip" }).end(GZIPPED),
    calls: () => [async (client, signal) => {
      const response = await client.get("http://h/", { signal, decompress: true });
      assert.equal(await textOf(response), "one member, and another");
    }],
  },

  "multipart": {
    async handle(req, res) {
      const expected = [["a", undefined, "text"], ["b", "f", "\r\n--"]];
      for await (const part of readMultipart(req)) {
        assert.deepEqual([part.name, part.filename, await part.text()], expected.shift());
      }
      assert.deepEqual(expected, []);
      await res.writeHead(200, SHORT).end("2 parts");
    },
    calls: () => [async (client, signal) => {
      const form = new MultipartData().add("a", "text").add("b", Uint8Array.of(13, 10, 45, 45), "f", "a/b");
      assert.equal(await textOf(await client.post("http://h/", form, { signal })), "2 parts");
    }],
  },

  "redirect": {
    async handle(req, res) {
      if (req.url === "/new") return answer(req, res);
      await res.writeHead(307, { ...SHORT, Location: "/new" }).end("moved");
    },
    calls: () => [async (client, signal) => {
      const response = await client.put("http://h/old", "new?", { signal });
      assert.deepEqual([await textOf(response), response.url], ["new!", "http://h/new"]);
    }],
  },

  // One connection carries all three in turn. The last has no signal, so an abort must leave it unharmed.
  "queued calls on a reused connection": {
    calls: () => [ask("GET", "a"), ask("POST", "b"), Object.assign(ask("GET", "c"), { unsignalled: true })],
  },

  "Expect: 100-continue": { calls: () => [ask("POST", "wait", { headers: { Expect: "100-continue" } })] },

  // Too long for every offset, but only here does reading ahead stop, so that the reader holds the connection.
  "large bodies": {
    stride: 49_999,
    bufferSizes: [65536, 8000],
    async handle(req, res) {
      await checkLarge(req);
      await res.writeHead(200, SHORT).end(LARGE);
    },
    calls: () => [async (client, signal) => {
      const response = await client.put("http://h/", LARGE, { signal });
      await (response.ok ? checkLarge(response) : textOf(response));
    }],
  },

  "fetch": {
    handle: fetchHandler(async (request) => {
      assert.equal(await request.text(), "up");
      const pieces = ["down ", "in two"].map((text) => Buffer.from(text));
      const pull = (stream) => pieces.length > 0 ? stream.enqueue(pieces.shift()) : stream.close();
      return new Response(new ReadableStream({ pull }), { headers: SHORT });
    }),
    calls: () => [async (client, signal) => {
      const response = await client.fetch("http://h/", { method: "POST", body: "up", signal });
      assert.equal(await textOf(response), "down in two");
    }],
  },

  "CONNECT tunnel": {
    setUp: tunnelProxy,
    origin: "https://h",
    options: { proxy: "http://p:3128" },
    calls: () => [ask("GET", "tunnel", {}, "https://h")],
  },

  "SOCKS": { setUp: socksProxy, options: { proxy: "socks5h://u:p@p:1080" }, calls: () => [ask("GET", "socks")] },

  "WebSocket": {
    async handle(req, res, run) {
      const ws = await acceptWebSocket(req, res, webSocketOptions(run));
      await checkConversation(ws, (message) => ws.send(message)).catch((error) => {
        if (!(error instanceof Unfinished)) throw error;
      });
    },
    calls: (run) => [async (_client, signal) => {
      const ws = await connectWebSocket("ws://h/", { ...run.clientOptions, ...webSocketOptions(run), signal });
      // An open WebSocket belongs to neither a signal nor a client, so its abort is a close.
      run.onAbort(() => ws.close(4000));
      ws.ping("hi");
      for (const message of MESSAGES) ws.send(message);
      await checkConversation(ws, (_message, count) => void (count === MESSAGES.length && ws.close(1000, "bye")));
    }],
  },
};

/** Its settings, and the heads of its frames, make an exchange longer, so an everyday run skips some of its offsets. */
function overHttp2(name, { stride = 1, options, ...rest } = overHttp1[name]) {
  const exchange = { ...rest, stride, everydayStride: 5, options: { ...options, http2: "prior-knowledge" } };
  return [`${name} over HTTP/2`, exchange];
}

export const exchanges = {
  ...overHttp1,
  ...Object.fromEntries([
    ...["plain", "chunked with trailers", "Expect: 100-continue", "large bodies", "SOCKS"].map((name) =>
      overHttp2(name)
    ),
    overHttp2("calls that share a connection", { ...overHttp1["queued calls on a reused connection"], shares: true }),
  ]),
};
