import { createHash } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

/** Node 20 makes no use of this folder, which `npm test` gives every runtime. */
const cache = process.env.NODE_COMPILE_CACHE;

export async function load(url, context, nextLoad) {
  if (!url.startsWith("file:") || !url.endsWith(".ts")) return nextLoad(url, context);
  return { format: "module", source: await stripped(readFileSync(new URL(url), "utf8")), shortCircuit: true };
}

async function stripped(source) {
  const path = cache && join(cache, createHash("sha1").update(source).digest("hex"));
  if (path && existsSync(path)) return readFileSync(path, "utf8");
  const { code } = await (await import("esbuild")).transform(source, { loader: "ts", target: "node20" });
  if (path) {
    writeFileSync(`${path}.${process.pid}`, code);
    renameSync(`${path}.${process.pid}`, path);
  }
  return code;
}
