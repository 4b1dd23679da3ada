import { existsSync, mkdirSync, readdirSync, readlinkSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { serveFiles } from "../../mod.ts";
import { request, scratchFolder, start } from "./server.ts";
import { toBytes } from "./wire.ts";

/** A folder "site" that holds `files`, byte strings by their paths, until the test `t` ends. */
export function siteWith(t, files) {
  const root = join(realpathSync(scratchFolder(t)), "site");
  mkdirSync(root);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), toBytes(content));
  }
  return root;
}

/** As `start`, with `get(target, ...fields)`, and `head`, which checks that no body follows. */
export async function startAsking(t, handler) {
  const started = await start(t, handler);
  const get = (target, ...fields) => started.ask(request(`GET ${target}`, ...fields));
  const head = async (target, ...fields) => {
    const wire = await started.open(request(`HEAD ${target}`, "Connection: close", ...fields));
    return { ...await wire.head(), body: await wire.rest() };
  };
  return { ...started, get, head };
}

export async function startSite(t, files, options) {
  const root = siteWith(t, files);
  return { root, ...await startAsking(t, serveFiles(root, options)) };
}

export const canListDescriptors = existsSync("/proc/self/fd");

/** The number of this process's descriptors for `root` and what is in it. */
export function descriptorsIn(root) {
  return readdirSync("/proc/self/fd").filter((number) => {
    try {
      return readlinkSync(`/proc/self/fd/${number}`).startsWith(root);
    } catch {
      return false; // It was that of the listing.
    }
  }).length;
}
