// Strikes TLS handshakes, which need real sockets: around the edges of each record, and at a stride between them.
// FAULTS_VARIANT=1, 2, 3... is slower: it strikes at every byte.
import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { AsyncHttpClient, connect, listen, NetkitError } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { start } from "../support/server.ts";
import { until } from "../support/wire.ts";

const certs = certificates();
const STRIDE = Number(process.env.FAULTS_VARIANT ?? 0) > 0 ? 1 : 397;
const BODY = "the whole answer";
const STOP = new Error("stop");

/** Each gets the relay's two sockets, the one that the bytes were going to, and the bytes that are still to go. */
const faults = {
  "cut": ({ ends }) => ends.forEach((end) => end.close()),
  "reset": ({ ends }) => ends.forEach((end) => end.reset()),
  "half-close": ({ to }) => to.closeWrite(),
  "damage, then cut": async ({ ends, to, rest }) => {
    await to.write(rest.map((byte, i) => i === 0 ? byte ^ 0x55 : byte));
    for (const end of ends) end.closeWrite();
  },
  "abort while stalled": ({ controller }) => controller.abort(STOP),
};

/** Passes one connection on to `target`, and hands it to `trap.strike` after `trap.offset` bytes in its direction. */
async function relay(listener, target, trap) {
  const near = (await listener[Symbol.asyncIterator]().next()).value;
  const far = await connect(target);
  const passed = { up: [], down: [] };
  let struck = false;
  const pump = async (from, to, direction) => {
    for (let bytes; (bytes = await from.read()) !== null;) {
      if (struck) continue;
      const before = trap?.direction === direction ? trap.offset - passed[direction].length : Infinity;
      passed[direction].push(...bytes);
      struck = before < bytes.length;
      await to.write(bytes.subarray(0, before));
      if (before < bytes.length) await trap.strike({ ends: [near, far], to, rest: bytes.subarray(before) });
    }
  };
  const pass = (from, to, direction) => pump(from, to, direction).catch(() => {}).then(() => to.closeWrite());
  const ended = Promise.allSettled([pass(near, far, "up"), pass(far, near, "down")]);
  return { passed, ended: ended.then(() => [near, far].forEach((end) => end.close())) };
}

/** Where to strike a stream like `bytes`: in the header of each record, just inside it, and at its last byte. */
function offsetsIn(bytes) {
  const offsets = new Set(Array.from({ length: Math.ceil(bytes.length / STRIDE) }, (_, i) => i * STRIDE));
  for (let at = 0, end; at < bytes.length; at = end) {
    end = at + 5 + (bytes[at + 3] << 8 | bytes[at + 4]);
    for (const offset of [at, at + 3, end - 1]) offsets.add(offset);
  }
  return [...offsets];
}

const handshakes = {
  "a handshake": [certs.server, {}],
  "a handshake with SNI and a client certificate": [
    { ...certs.server, certificates: [certs.wrongName], clientCa: certs.ca },
    { serverName: "other.test", ...certs.client },
  ],
};

for (const [name, [tls, presented]] of Object.entries(handshakes)) {
  const title = `${name}: a fault gives the whole result or a typed error, and both sides let go`;
  test(title, { timeout: STRIDE > 1 ? 120_000 : 3_600_000 }, async (t) => {
    const { server, errors } = await start(t, (_req, res) => res.end(BODY), { tls });
    const listener = await listen({ port: 0 });
    const client = new AsyncHttpClient({ tls: { ca: certs.ca, ...presented }, headers: { Connection: "close" } });
    t.after(() => (client.close(), listener.close()));

    // No time limit is short enough to pass, so a side that hangs or keeps its socket stops the sweep.
    let doing;
    t.after(() => doing && t.diagnostic(`stopped at: ${doing}`));
    const run = async (fault, direction, offset) => {
      const controller = new AbortController();
      const trap = fault && { direction, offset, strike: (scene) => faults[fault]({ ...scene, controller }) };
      const relaying = relay(listener, server.address, trap);
      const url = `https://127.0.0.1:${listener.address.port}`;
      const result = await client.getContent(url, { signal: controller.signal }).catch((error) => error);
      assert.ok(result === BODY || result === STOP || result instanceof NetkitError, `${doing}: ${result?.stack}`);
      const { passed, ended } = await relaying;
      await ended;
      if (server.connections > 0) await until(() => server.connections === 0);
      return { result, passed };
    };

    const { passed } = await run();
    const results = [];
    for (const direction in passed) {
      for (const offset of offsetsIn(passed[direction])) {
        for (const fault in faults) {
          doing = `${fault} after ${offset} bytes ${direction}`;
          results.push((await run(fault, direction, offset)).result);
        }
      }
    }
    doing = undefined;
    assert.deepEqual(errors.filter((error) => !(error instanceof NetkitError)), []);
    assert.ok(results.some((result) => result.code === "HANDSHAKE_FAILED") && results.includes(STOP));
    assert.equal((await run()).result, BODY);
    t.diagnostic(`${results.length} runs`);
  });
}
