import assert from "node:assert/strict";
import { test } from "node:test";
import { acceptWebSocket, AsyncHttpClient, connectWebSocket, serve } from "../../mod.ts";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { toText, until } from "../support/wire.ts";

/** A network that records what the server's sockets are given. */
function recordingNetwork() {
  const network = new MemoryTransport();
  const written = [];
  async function listen(options) {
    const listener = await network.listen(options);
    async function* sockets() {
      for await (const socket of listener) {
        const write = socket.write.bind(socket);
        yield Object.assign(socket, { write: (data) => (written.push(toText(data)), write(data)) });
      }
    }
    return { address: listener.address, close: () => listener.close(), [Symbol.asyncIterator]: sockets };
  }
  return { transport: { listen, connect: (options) => network.connect(options) }, written };
}

const names = Array.from({ length: 200 }, (_, i) => `<${i}>`);

test("among many busy connections, end() resolves only once the socket has the response", async (t) => {
  const { transport, written } = recordingNetwork();
  const hadGone = [];
  const server = await serve({ port: 0, transport }, async (req, res) => {
    const name = await req.text();
    await res.end(name);
    hadGone.push(written.some((text) => text.endsWith(name)));
  });
  const client = new AsyncHttpClient({ transport });
  t.after(() => client.close());
  assert.deepEqual(await Promise.all(names.map((name) => client.postContent(server.url, name))), names);
  await server.close();
  assert.deepEqual(hadGone, names.map(() => true));
});

test("a broadcast reaches every socket before its sends resolve", async (t) => {
  const { transport, written } = recordingNetwork();
  const accepted = [];
  const server = await serve(
    { port: 0, transport },
    async (req, res) => accepted.push(await acceptWebSocket(req, res)),
  );
  t.after(() => server.close());
  await Promise.all(names.map(() => connectWebSocket(server.url.replace("http", "ws"), { transport })));
  await until(() => accepted.length === names.length);
  written.length = 0;
  await Promise.all(accepted.map((ws, i) => ws.send(names[i])));
  assert.deepEqual(written.map((frame) => frame.slice(2)).sort(), names.toSorted());
});
