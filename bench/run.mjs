// Usage: npm run bench -- [--runtime node20,node,deno,bun] [--rounds 5] [--write] [scenario ...]
// Needs Linux, two idle cores, and wrk, h2load, nginx and openssl. With --write, a full run rewrites the figures in docs/.
import { spawnSync } from "node:child_process";
import process from "node:process";
import { parseArgs } from "node:util";
import { install, run, runtimes } from "../scripts/tools.mjs";
import { stopAll } from "./processes.mjs";
import { describe, writeDocs } from "./report.mjs";
import { scenarios } from "./scenarios.mjs";

const WARM_UP_ROUNDS = 2;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runtime: { type: "string" },
    rounds: { type: "string", default: "5" },
    write: { type: "boolean", default: false },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(scenarios, name));
if (unknown) {
  throw new Error(`There is no scenario ${unknown}: expected any of ${Object.keys(scenarios).join(", ")}`);
}
if (values.write && (positionals.length > 0 || values.runtime)) {
  throw new Error("--write needs a full run");
}
const missing = ["wrk", "h2load", "nginx", "openssl", "taskset"].filter((tool) => spawnSync(tool, ["-v"]).error);
if (missing.length > 0) {
  throw new Error(`Install ${missing.join(" and ")} first; Debian has them all`);
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** Contenders take turns, so that a slow spell of the machine hits them all. */
async function compare(scenario, runtime) {
  const contenders = Object.entries(await scenario.setUp(runtime));
  const costs = Object.fromEntries(contenders.map(([who]) => [who, []]));
  for (let round = -WARM_UP_ROUNDS; round < Number(values.rounds); round++) {
    for (const [who, runRound] of contenders.reverse()) {
      const cost = await runRound();
      if (round >= 0) costs[who].push(cost);
    }
  }
  stopAll();
  const family = runtime.replace(/\d+$/, "");
  const ratios = costs.peer?.map((cost, round) => cost / costs.netkit[round]);
  return {
    title: scenario.title,
    runtime,
    peerName: scenario.peers[family],
    bar: scenario.bars?.[runtime] ?? scenario.bars?.[family],
    ...Object.fromEntries(Object.entries(costs).map(([who, rounds]) => [who, median(rounds)])),
    ratio: ratios &&
      {
        median: median(ratios),
        least: Math.min(...ratios),
        most: Math.max(...ratios),
      },
  };
}

install("tests");
install("bench");
run("npm", ["run", "--silent", "build"]);
const results = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(scenarios)) {
  for (const runtime of values.runtime?.split(",") ?? Object.keys(runtimes)) {
    results.push(await compare(scenarios[name], runtime));
    console.log(describe(results.at(-1)));
  }
}
if (values.write) writeDocs(results, Number(values.rounds));
process.exit(0);
