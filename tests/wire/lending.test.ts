// Adapters read into memory that the next read overwrites. Whatever a program is given, or has yet to read, outlasts that.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { acceptWebSocket, AsyncHttpClient, connectWebSocket } from "../../mod.ts";
import { connect } from "../../transport/mod.ts";
import { certificates } from "../support/certificates.ts";
import { start } from "../support/server.ts";
import { sleep } from "../support/wire.ts";

const { ca, server: identity } = certificates();
const ways = { plain: {}, TLS: { tls: identity } };

/** Bytes that differ for each `id`. */
const pattern = (id, size) => Uint8Array.from({ length: size }, (_, i) => id + i * 7 + (i >> 8));

function assertOwned(bytes, id, size) {
  assert.ok(Buffer.from(pattern(id, size)).equals(bytes), `Number ${id}, of ${size} bytes, has changed`);
  assert.equal(bytes.buffer.byteLength, size);
}

for (const [way, options] of Object.entries(ways)) {
  test(`${way}: bodies that wait unread stay whole while their connection goes on`, async (t) => {
    const sizes = Array.from({ length: 80 }, (_, id) => [1, 64, 65, 100, 300, 512, 513, 3000][id % 8]);
    const { server } = await start(t, (req, res) => {
      const id = Number(req.path.slice(1));
      return res.end(pattern(id, sizes[id]));
    }, options);
    const client = new AsyncHttpClient({ tls: { ca }, maxConnections: 1 });
    t.after(() => client.close());
    const responses = [];
    for (const id of sizes.keys()) responses.push(await client.get(`${server.url}/${id}`));
    for (const [id, response] of responses.entries()) {
      const bytes = await response.readAll();
      assertOwned(bytes, id, sizes[id]);
      structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
    }
  });

  for (const compress of [false, { minSize: 0 }]) {
    test(`${way}: ${compress ? "compressed" : "raw"} messages stay whole behind a full mailbox`, async (t) => {
      const large = [0, 127, 128, 500, 2000, 16_384, 65_522, 65_536, 70_000, 200_000];
      const sizes = Array.from({ length: 1500 }, (_, id) => id % 50 === 0 ? large[id / 50 % 10] : id % 200);
      const { server } = await start(t, async (req, res) => {
        const ws = await acceptWebSocket(req, res, { compress });
        await sleep(50);
        for await (const message of ws) ws.send(message);
      }, options);
      await Promise.all([0, 1, 2].map(async (lane) => {
        const ws = await connectWebSocket(server.url, { tls: { ca }, compress });
        for (const [id, size] of sizes.entries()) ws.send(pattern(id + lane, size));
        await sleep(100);
        const kept = [];
        for await (const message of ws) if (kept.push(message) === sizes.length) break;
        for (const [id, size] of sizes.entries()) assertOwned(kept[id], id + lane, size);
      }));
    });
  }
}

const wrappers = {
  "assigning to it": (socket, read) => Object.assign(socket, { read }),
  "a Proxy": (socket, read) =>
    new Proxy(socket, { get: (_, key) => key === "read" ? read : socket[key]?.bind?.(socket) ?? socket[key] }),
};

for (const [how, wrap] of Object.entries(wrappers)) {
  test(`a socket's read that is wrapped by ${how} sees every byte`, async (t) => {
    const { server } = await start(t, (req, res) => res.end(`<${req.url}>`));
    let seen = "";
    async function dial(options) {
      const socket = await connect(options);
      const read = socket.read.bind(socket);
      return wrap(socket, () => read().then((chunk) => (seen += Buffer.from(chunk ?? []), chunk)));
    }
    const client = new AsyncHttpClient({ transport: { connect: dial } });
    t.after(() => client.close());
    for (const path of ["/a", "/b"]) assert.equal(await client.getContent(server.url + path), `<${path}>`);
    assert.match(seen, /<\/a>HTTP.*<\/b>$/s);
  });
}
