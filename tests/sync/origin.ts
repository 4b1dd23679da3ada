// A server for blocking tests. It runs in a process of its own, since a blocked thread could not answer itself.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

export async function startOrigin() {
  const child = spawn(pathOf("../node_modules/node/bin/node"), [
    pathOf("origin_server.mjs"),
  ], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const [line] = await once(createInterface({ input: child.stdout }), "line");
  return { ...JSON.parse(line), stop: () => child.kill() };
}
