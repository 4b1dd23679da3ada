// Turns results into a line for the terminal, and into the table and the chart of docs/performance.md.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { root, run, runtimes } from "../scripts/tools.mjs";
import { drawChart } from "./chart.mjs";

const RUNTIME_NAMES = {
  node20: "Node 20",
  node: "Node 26",
  deno: "Deno",
  bun: "Bun",
};

const digits = (number) => number >= 100 ? number.toFixed(0) : number.toFixed(number >= 10 ? 1 : 2);

function time(microseconds) {
  if (microseconds === undefined) return "";
  return microseconds >= 1000 ? `${digits(microseconds / 1000)} ms` : `${digits(microseconds)} µs`;
}

function cells({ title, runtime, netkit, peer, peerName, floor, ratio, bar }) {
  return [
    title,
    RUNTIME_NAMES[runtime],
    time(netkit),
    peer === undefined ? "" : `${time(peer)} \`${peerName}\``,
    time(floor),
    ratio === undefined ? "" : `**${digits(ratio.median)}** (${digits(ratio.least)}–${digits(ratio.most)})`,
    bar === undefined ? "" : `${bar}${ratio.median < bar ? ", missed" : ""}`,
  ];
}

export function describe(result) {
  const widths = [34, 8, 9, 30, 9, 22, 0];
  return cells(result).map((cell, i) => cell.replace(/[*`]/g, "").padEnd(widths[i])).join(" ").trimEnd();
}

function versions() {
  const lock = JSON.parse(readFileSync(join(root, "bench/package-lock.json"), "utf8"))
    .packages;
  const peers = Object.keys(lock[""].devDependencies).map((name) => `${name} ${lock[`node_modules/${name}`].version}`);
  const engines = Object.entries(runtimes).map(([name, path]) =>
    `${RUNTIME_NAMES[name].split(" ")[0]} ${/\d[\d.]+/.exec(execFileSync(path, ["--version"]))[0]}`
  );
  return `${engines.join(", ")}; ${peers.join(", ")}`;
}

export function writeDocs(results, rounds) {
  const rows = results.map((result, i) =>
    cells(result.title === results[i - 1]?.title ? { ...result, title: "" } : result).slice(0, -1)
  );
  const heading = ["Work", "Runtime", "netkit", "Peer", "Floor", "Ratio (spread)"];
  const table = [heading, heading.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
  const setting = `${rounds} rounds on ${cpus().length} cores of ${cpus()[0].model}, Linux. ${versions()}.`;
  const path = join(root, "docs/performance.md");
  const figures = `<!-- figures -->\n\n${setting}\n\n${table}\n\n<!-- /figures -->`;
  writeFileSync(path, readFileSync(path, "utf8").replace(/<!-- figures -->.*<!-- \/figures -->/s, () => figures));
  run(runtimes.deno, ["fmt", "--quiet", path]);
  const charted = results.filter(({ title, ratio }) =>
    ratio !== undefined && /^(Client|Server|WebSocket|Hono)/.test(title)
  );
  writeFileSync(join(root, "docs/performance.svg"), drawChart(charted, RUNTIME_NAMES));
}
