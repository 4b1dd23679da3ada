// Holds the built package to its bounds under load. It reads /proc, so it needs Linux, and 10,100 descriptors a process.
// Usage: npm run soak -- [node20|node|deno|bun ...] [idle|bulk|mixed|bulk-h2|mixed-h2 ...] [--scale FRACTION]
// --scale shortens bulk and mixed, for a quick look.
import process from "node:process";
import { parseArgs } from "node:util";
import { fail, runtimes } from "../../scripts/tools.mjs";
import { startProgram } from "../support/program.mjs";
import { bulk, idle, mixed } from "./parts.mjs";

const PARTS = { idle, bulk, mixed, "bulk-h2": bulk, "mixed-h2": mixed };
const MINUTES_FOR_A_PART = 30;

const { values, positionals } = parseArgs({ allowPositionals: true, options: { scale: { type: "string" } } });
const scale = Number(values.scale ?? 1);
if (!(scale > 0 && scale <= 1)) fail(`Cannot scale by ${values.scale}: expected a number above 0, up to 1`);
const known = [...Object.keys(runtimes), ...Object.keys(PARTS)];
for (const name of positionals) if (!known.includes(name)) fail(`Cannot soak ${name}: expected any of ${known.join()}`);

function chosen(table) {
  const named = Object.keys(table).filter((name) => positionals.includes(name));
  return named.length > 0 ? named : Object.keys(table);
}

/** Runs one part in new processes, and tells whether it kept its bounds. */
async function soak(runtime, part) {
  const programs = [];
  let held = true, timer;

  function report(label, value, unit, bound = Infinity) {
    const figures = [value].flat().map((figure) => Number(figure.toFixed(2))).join(" ");
    const verdict = bound === Infinity ? "" : ` (at most ${bound}: ${value <= bound ? "ok" : "BROKEN"})`;
    console.log(`  ${label}: ${figures} ${unit}`.trimEnd() + verdict);
    if (bound !== Infinity && !(value <= bound)) held = false;
  }

  function onFailure(error) {
    console.log(`  BROKEN: ${error.stack}`);
    held = false;
  }

  async function start(file) {
    programs.push(await startProgram(runtime, new URL(file, import.meta.url)));
    return programs.at(-1);
  }

  async function run() {
    const http2 = part.endsWith("-h2");
    const server = await start("server.mjs");
    const url = await server.call("listen", http2);
    async function startClient() {
      const client = await start("client.mjs");
      await client.call("open", url, http2);
      return client;
    }
    await PARTS[part]({ server, url, startClient, report, scale });
  }

  const began = performance.now();
  const overdue = new Promise((_, reject) => {
    timer = setTimeout(reject, MINUTES_FOR_A_PART * 60_000, new Error(`Not done in ${MINUTES_FOR_A_PART} minutes`));
  });
  await Promise.race([run(), overdue]).catch(onFailure);
  clearTimeout(timer);
  for (const program of programs.reverse()) await program.stop().catch(onFailure);
  report("took", Math.round((performance.now() - began) / 1000), "s");
  return held;
}

const broken = [];
for (const part of chosen(PARTS)) {
  for (const runtime of chosen(runtimes)) {
    console.log(`${part} on ${runtime}`);
    if (!await soak(runtime, part)) broken.push(`${part} on ${runtime}`);
  }
}
console.log(broken.length > 0 ? `Broken: ${broken.join(", ")}` : "Every bound held");
process.exitCode = broken.length > 0 ? 1 : 0;
