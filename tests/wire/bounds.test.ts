import assert from "node:assert/strict";
import { test } from "node:test";
import { connect, listen } from "../../mod.ts";
import { plainSocket } from "../support/by_hand.ts";
import { request, start } from "../support/server.ts";
import { deferred, sleep, toBytes, until } from "../support/wire.ts";

/** The runtime's transport, with each accepted socket's methods replaced by those that `change` gives. */
const changed = (change) => ({
  connect,
  async listen(options) {
    const listener = await listen(options);
    async function* sockets() {
      for await (const socket of listener) yield { ...plainSocket(socket), ...change(socket) };
    }
    return { address: listener.address, close: () => listener.close(), [Symbol.asyncIterator]: sockets };
  },
});

/** Serves a request that is never read, from a socket that always has `size` more bytes. Gives the number of reads. */
async function readsAhead(t, size) {
  let reads = 0;
  const header = toBytes(request("POST /", "Content-Length: 100000000"));
  const read = () => Promise.resolve(reads++ === 0 ? header : new Uint8Array(size));
  const began = deferred();
  const { open } = await start(t, () => began.resolve(), { transport: changed(() => ({ read })) });
  await open();
  await began.promise;
  await sleep(20);
  return reads - 1;
}

test("reading ahead stops at 64 KiB", async (t) => {
  assert.equal(await readsAhead(t, 16 * 1024), 4);
});

test("reading ahead stops at 16 waiting pieces, since each may pin a large buffer", async (t) => {
  assert.equal(await readsAhead(t, 1), 17);
});

test("a client that sends and takes nothing meets timeouts.write", async (t) => {
  const outcome = deferred();
  const handler = (_req, res) => res.end(new Uint8Array(32 << 20)).catch((error) => outcome.resolve(error.code));
  const { server, open } = await start(t, handler, { timeouts: { write: 300 } });
  const wire = await open(request("GET /", "Connection: close"));
  await until(() => server.connections === 1);
  await until(() => (wire.send("x").catch(() => {}), server.connections === 0), 5000);
  assert.equal(await outcome.promise, "WRITE_TIMEOUT");
});

for (const [when, write] of [["at once", () => assert.fail("gone")], ["later", () => sleep(5).then(assert.fail)]]) {
  test(`gathered writes reject if the socket refuses them ${when}`, async (t) => {
    const outcomes = [];
    const handler = (_req, res) =>
      void res.end("receipt").then(() => "sent", (error) => error.code).then((it) => outcomes.push(it));
    const { open } = await start(t, handler, { transport: changed(() => ({ write })) });
    await open(request() + request());
    await until(() => outcomes.length === 2);
    assert.deepEqual(outcomes, ["WRITE_ABORTED", "WRITE_ABORTED"]);
  });
}
