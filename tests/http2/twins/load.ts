// Runs a test file a second time, with HTTP/2 under it. The file is not changed: a copy of it, and of its helpers, is
// made with three imports swapped for the stand-ins in this folder.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { registering } from "./test.ts";

const near = (path) => new URL(path, import.meta.url).href;
const STAND_INS = {
  "node:test": near("test.ts"),
  [near("../../../mod.ts")]: near("netkit.ts"),
  [near("../../support/wire.ts")]: near("wire.ts"),
};
/** The helpers that start a server or a client. Any other, such as a proxy, stays as it is. */
const COPIED = /\/tests\/(support\/(server|site)|client\/helpers|server\/fetch_modes|.*\.test)\.ts$/;

/** `files` has paths under tests/, each with parts of the names of the tests to leave out. */
export async function runOverHttp2(files) {
  const folder = mkdtempSync(join(tmpdir(), "netkit-"));
  const copies = new Map();
  function copyOf(url) {
    if (copies.has(url)) return copies.get(url);
    const copy = pathToFileURL(join(folder, `${copies.size}.mjs`));
    copies.set(url, copy.href);
    const source = readFileSync(new URL(url), "utf8").replaceAll("import.meta.url", JSON.stringify(url));
    const swap = (_, start, name) => {
      const target = name.startsWith(".")
        ? new URL(name, url).href
        : name.startsWith("node:")
        ? name
        : import.meta.resolve(name);
      return `${start} from "${STAND_INS[target] ?? (COPIED.test(target) ? copyOf(target) : target)}";`;
    };
    writeFileSync(copy, source.replace(/^(import .*|\}) from "(.+)";$/gm, swap));
    return copy.href;
  }
  try {
    // Some runtimes list a folder only once.
    const urls = Object.keys(files).map((path) => copyOf(near(`../../${path}.test.ts`)));
    for (const [path, excluded] of Object.entries(files)) await registering(path, excluded, () => import(urls.shift()));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
