import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { connectWebSocket } from "../../mod.ts";
import { WebSocket as Ws, WebSocketServer as WsServer } from "../node_modules/ws/wrapper.mjs";
import { echo, next, webSocketServer } from "../support/websocket.ts";
import { deferred } from "../support/wire.ts";
import process from "node:process";
// By its path, since Bun puts a module of its own in place of the bare name.

const SAMPLES = [
  "",
  "\ufeffhé😀",
  "€".repeat(50_000),
  ...[0, 125, 126, 65536, 1_000_003].map((size) => new Uint8Array(size).map((_, i) => i % 251)),
];

/** netkit's option, and the package's. */
const COMPRESSIONS = {
  "the defaults": [true, true],
  "context takeover": [{ minSize: 0, contextTakeover: true }, { threshold: 0 }],
  "small windows": [{ contextTakeover: true }, { serverMaxWindowBits: 10, clientMaxWindowBits: 10 }],
};

/** Each gives `{ ws, peer }`: netkit's end and the package's. */
const pairings = {
  async "netkit's server and a ws client"(t, compress = false, perMessageDeflate = false) {
    const accepted = deferred();
    const server = await webSocketServer(t, accepted.resolve, { protocols: ["v2"], compress });
    const peer = new Ws(server.url, ["v1", "v2"], { perMessageDeflate });
    await once(peer, "open");
    return { ws: await accepted.promise, peer };
  },
  async "netkit's client and a ws server"(t, compress = false, perMessageDeflate = false) {
    const server = new WsServer({ host: "127.0.0.1", port: 0, handleProtocols: () => "v2", perMessageDeflate });
    t.after(() => server.close());
    await once(server, "listening");
    const url = `ws://127.0.0.1:${server.address().port}`;
    const [[peer], ws] = await Promise.all([
      once(server, "connection"),
      connectWebSocket(url, { protocols: ["v1", "v2"], compress }),
    ]);
    return { ws, peer };
  },
};

for (const [name, pair] of Object.entries(pairings)) {
  test(`${name} exchange messages, fragments and pings, and netkit closes`, async (t) => {
    const { ws, peer } = await pair(t);
    assert.deepEqual([ws.protocol, peer.protocol], ["v2", "v2"]);
    for (const sample of SAMPLES) {
      const [[data, isBinary]] = await Promise.all([once(peer, "message"), ws.send(sample)]);
      assert.ok(data.equals(Buffer.from(sample)) && isBinary === (typeof sample !== "string"));
      peer.send(data, { binary: isBinary });
      assert.deepEqual(await next(ws), sample);
    }
    peer.send("frag", { fin: false });
    peer.ping("ours");
    assert.equal(String((await once(peer, "pong"))[0]), "ours");
    peer.send("ments");
    assert.equal(await next(ws), "fragments");
    const [[ping]] = await Promise.all([once(peer, "ping"), ws.ping("theirs")]);
    assert.equal(String(ping), "theirs");

    const [[code, reason]] = await Promise.all([once(peer, "close"), ws.close(4000, "adiós")]);
    assert.deepEqual([code, String(reason), (await ws.closed).code], [4000, "adiós", 4000]);
  });

  for (const [terms, [compress, perMessageDeflate]] of Object.entries(COMPRESSIONS)) {
    test(`${name} exchange compressed messages, with ${terms}`, async (t) => {
      const { ws, peer } = await pair(t, compress, perMessageDeflate);
      assert.ok(ws.extensions.startsWith("permessage-deflate") && peer.extensions === "permessage-deflate");
      for (const sample of [...SAMPLES.slice(0, -1), ...SAMPLES]) {
        const [[data]] = await Promise.all([once(peer, "message"), ws.send(sample)]);
        assert.ok(data.equals(Buffer.from(sample)));
        peer.send(sample);
        assert.deepEqual(await next(ws), sample);
      }
      const { bytesRead, bytesWritten } = peer._socket;
      assert.ok(bytesRead < 500_000 && bytesWritten < 500_000, `${bytesRead} and ${bytesWritten} bytes on the wire`);
      peer.send("frag".repeat(500), { fin: false });
      peer.send("ments");
      assert.equal(await next(ws), `${"frag".repeat(500)}ments`);
      await Promise.all([once(peer, "close"), ws.close()]);
    });
  }

  test(`${name} finish a close that ws begins`, async (t) => {
    const { ws, peer } = await pair(t);
    peer.close(3001, "bye");
    assert.equal((await once(peer, "close"))[0], 3001);
    assert.deepEqual(await ws.closed, { code: 3001, reason: "bye" });
  });
}

test("the runtime's built-in client talks to the server, and closes cleanly", async (t) => {
  const accepted = deferred();
  const server = await webSocketServer(t, (ws) => (accepted.resolve(ws), echo(ws)), { protocols: ["v2"] });
  // In a process of its own, since Node 20 has the client only behind a flag.
  const flags = globalThis.Deno ? ["run", "--allow-net"] : globalThis.WebSocket ? [] : ["--experimental-websocket"];
  const script = fileURLToPath(new URL("built_in_client.mjs", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, script, server.url.replace("http", "ws")], {
    timeout: 30_000,
  });
  assert.deepEqual(JSON.parse(stdout), {
    protocol: "v2",
    echoed: [true, true, true, true],
    code: 4000,
    wasClean: true,
  });
  assert.deepEqual(await (await accepted.promise).closed, { code: 4000, reason: "done" });
});
