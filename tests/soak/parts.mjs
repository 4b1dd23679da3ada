// The parts of the soak test. Each gets a running server, and reports its figures against their bounds.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { bytesAt } from "./common.mjs";

const KIB = 2 ** 10, MIB = 2 ** 20, GIB = 2 ** 30;

function memory({ pid }, field) {
  return Number(new RegExp(`${field}:\\s*(\\d+) kB`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) * KIB;
}

const resident = (program) => memory(program, "VmRSS");
const peakResident = (program) => memory(program, "VmHWM");
const descriptors = ({ pid }) => readdirSync(`/proc/${pid}/fd`).length;

/** Waits until no handler runs and at most `connections` are open. */
async function settle(server, connections) {
  for (let tries = 0;; tries++) {
    const state = await server.call("state");
    assert.deepEqual(state.faults, []);
    if (state.handlers === 0 && state.connections <= connections) return;
    assert.ok(tries < 200, `The server does not come to rest: ${JSON.stringify(state)}`);
    await sleep(50);
  }
}

/** One request over a bare socket, which stays open. */
function ask(socket, id) {
  const body = bytesAt(id, 16);
  return new Promise((resolve, reject) => {
    let answer = Buffer.alloc(0);
    socket.removeAllListeners("data").on("error", reject).on("end", () => reject(new Error("The server hung up")));
    socket.on("data", (data) => {
      answer = Buffer.concat([answer, data]);
      if (answer.subarray(-body.length).equals(body)) resolve(socket);
    });
    socket.write(`GET /bytes/${id}/16 HTTP/1.1\r\nHost: localhost\r\nUser-Agent: soak\r\nAccept: */*\r\n\r\n`);
  });
}

async function inBatches(count, task) {
  const results = [];
  while (results.length < count) {
    const length = Math.min(100, count - results.length);
    results.push(...await Promise.all(Array.from({ length }, (_, index) => task(results.length + index))));
  }
  return results;
}

export async function idle({ server, url, report }) {
  const count = 10_000;
  const open = (id) => ask(connect(Number(new URL(url).port), "127.0.0.1"), id);
  // The code is compiled before the first reading, on too few connections to leave room for the rest.
  (await inBatches(100, open)).forEach((socket) => socket.destroy());
  await settle(server, 0);
  const liveBefore = await server.call("liveBytes");
  const before = resident(server);
  const sockets = await inBatches(count, open);
  await inBatches(count, (id) => ask(sockets[id], 2 * count + id));
  await sleep(1000);
  report("resident per connection", (resident(server) - before) / count / KIB, "KiB", 16);
  report("live heap per connection", (await server.call("liveBytes") - liveBefore) / count / KIB, "KiB");
  assert.equal((await server.call("state")).connections, count);
  await inBatches(count, (id) => ask(sockets[id], count + id));
  sockets.forEach((socket) => socket.destroy());
  await settle(server, 0);
}

export async function bulk({ server, startClient, report, scale }) {
  const client = await startClient();
  const size = Math.round(5 * GIB * scale);
  for (const [name, program] of Object.entries({ server, client })) {
    report(`${name} resident at the start`, resident(program) / MIB, "MiB");
  }
  for (const direction of ["download", "upload"]) {
    assert.equal(await client.call(direction, size), size);
    for (const [name, program] of Object.entries({ server, client })) {
      report(`${name} peak resident after the ${direction}`, peakResident(program) / MIB, "MiB", 150);
    }
  }
  await settle(server, 1);
}

export async function mixed({ server, startClient, report, scale }) {
  const rounds = 10, concurrency = 32;
  const client = await startClient();
  const sides = Object.entries({ server, client }).map(([name, program]) => ({ name, program, samples: [] }));
  const outcomes = {};

  async function run(count) {
    const ended = await client.call("mix", count, concurrency);
    // An abandoned body drains while its caller goes on, so the pool can outgrow the number of callers.
    await settle(server, 2 * concurrency);
    return ended;
  }

  async function descriptorsAtRest() {
    await client.call("close");
    await settle(server, 0);
    await sleep(200);
    return sides.map(({ program }) => descriptors(program));
  }

  await run(2000); // A runtime opens some descriptors of its own on first use.
  const before = await descriptorsAtRest();
  for (let round = 0; round < rounds; round++) {
    for (const [outcome, count] of Object.entries(await run(Math.round(1e6 * scale / rounds)))) {
      outcomes[outcome] = (outcomes[outcome] ?? 0) + count;
    }
    for (const { name, program, samples } of sides) {
      samples.push({ live: await program.call("liveBytes") / MIB, resident: resident(program) / MIB });
      report(`round ${round + 1}, ${name} live heap and resident`, Object.values(samples.at(-1)), "MiB");
    }
  }
  const after = await descriptorsAtRest();

  for (const [outcome, count] of Object.entries(outcomes)) report(outcome, count, "calls");
  sides.forEach(({ name, samples }, index) => {
    for (const [key, label, bound] of [["live", "live heap", 1], ["resident", "resident", 16]]) {
      const series = samples.map((sample) => sample[key]);
      report(`${name} ${label} growth`, median(series.slice(-3)) - median(series.slice(2, 5)), "MiB", bound);
    }
    report(`${name} descriptors gained, from ${before[index]}`, after[index] - before[index], "", 0);
  });
}

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
