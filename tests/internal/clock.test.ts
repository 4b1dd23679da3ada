// Each case changes the global timers, so it runs in a process of its own.
import assert from "node:assert/strict";
import { test } from "node:test";
import { runProgram } from "../support/server.ts";

const SHARED = `
  import { MemoryTransport } from "${new URL("../../transport/memory/mod.ts", import.meta.url)}";
  import { socketPair } from "${new URL("../../transport/memory/mod.ts", import.meta.url)}";
  import { mock } from "node:test";
  const stalledRead = (readTimeout) =>
    new netkit.HttpConnection(socketPair()[0], { readTimeout }).readHttpHeader("Request").catch((error) => error.code);
`;
const output = async (t, source) => (await runProgram(t, SHARED + source)).stdout.trim().split("\n").at(-1);

const FAKES = {
  "timers that never fire": `
    const real = { setTimeout, setInterval, setImmediate };
    const fake = () => Object.keys(real).forEach((name) => globalThis[name] = () => ({ ref() {}, unref() {} }));
    const restore = () => Object.assign(globalThis, real);`,
  "node:test's mock timers": "const fake = () => mock.timers.enable(), restore = () => mock.timers.reset();",
};

for (const [name, fakes] of Object.entries(FAKES)) {
  test(`streams, Expect and close() work under ${name}, and time limits work afterwards`, async (t) => {
    const source = `${fakes}
      async function exchange(transport) {
        const server = await netkit.serve({ port: 0, transport }, async (req, res) => {
          for (let i = 0; i < 100; i++) await res.write(new Uint8Array(65536));
          await res.end(req.method === "POST" ? await req.readAll() : "");
        });
        const client = new netkit.AsyncHttpClient({ transport, timeout: 20_000 });
        const call = client.post(server.url, "tea", { headers: { Expect: "100-continue" } });
        const sizes = [];
        for (const response of [await call, await client.get(server.url)]) sizes.push((await response.readAll()).length);
        await server.close();
        return sizes;
      }
      fake();
      stalledRead(40);
      const faked = [await exchange(undefined), await exchange(new MemoryTransport())];
      restore();
      console.log(JSON.stringify([...faked, await exchange(undefined), await stalledRead(40)]));`;
    const sizes = [6553603, 6553600];
    assert.deepEqual(JSON.parse(await output(t, source)), [sizes, sizes, sizes, "READ_TIMEOUT"]);
  });
}

test("fake timers advance a time limit, in one test after another", async (t) => {
  const source = `
    const results = [];
    for (let round = 0; round < 2; round++) {
      mock.timers.enable({ apis: ["setInterval"] });
      stalledRead(60_000);
      const read = stalledRead(30_000);
      for (let second = 0; second < 33; second++) mock.timers.tick(1000);
      results.push(await read);
      mock.timers.reset();
    }
    console.log(results.join());`;
  assert.equal(await output(t, source), "READ_TIMEOUT,READ_TIMEOUT");
});

/** A machine whose timers fire at multiples of `grain` ms, and which passes for a real one. */
const machine = (grain) => `
  let now = 1, tick, period;
  performance.now = () => now;
  globalThis.setInterval = function setInterval(action, ms) { tick = action; period = ms; };
  const advance = async (ms = Math.ceil(period / ${grain}) * ${grain}) => (now += ms, tick(), await wire.sleep(0));
  async function timeOf(read) {
    const start = now;
    let isOver = false;
    read.then(() => isOver = true);
    await advance(0.01);
    while (!isOver) await advance();
    return now - start;
  }`;

test("a time limit does not end early, even if the shared clock ticks just after it starts", async (t) => {
  const source = `${machine(1)}
    stalledRead(120);
    await advance();
    now += period - 0.01;
    console.log(await timeOf(stalledRead(64)));`;
  const time = Number(await output(t, source));
  assert.ok(time >= 64 && time <= 72, `${time} ms`);
});

test("a time limit is on time where timers fire only every 15.6 ms", async (t) => {
  const time = Number(await output(t, `${machine(15.6)}; console.log(await timeOf(stalledRead(100)));`));
  assert.ok(time >= 100 && time <= 132, `${time} ms`);
});

test("a blocked event loop does not use a time limit up", async (t) => {
  const source = `${machine(1)}
    const read = stalledRead(100);
    await advance();
    await advance(60_000);
    console.log(await timeOf(read));`;
  assert.ok(Number(await output(t, source)) >= 75);
});
