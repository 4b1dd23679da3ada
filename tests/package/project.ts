// Empty projects outside the checkout, and an application to run in them.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";
import { after } from "node:test";
import { promisify } from "node:util";
import { entryPoints, root, runtimes } from "../../scripts/tools.mjs";

export { entryPoints, root, runtimes };

export const tool = (name) => join(root, "tests/node_modules/.bin", name);

const scratch = mkdtempSync(join(tmpdir(), "netkit-package-"));
after(() => rmSync(scratch, { recursive: true, force: true }));

/** Answers the blocking client, which cannot call a server on its own thread, and serves the source to Deno. */
const origin = createServer((req, res) => {
  const { pathname } = new URL(req.url, "http://origin");
  if (!pathname.endsWith(".ts")) return req.pipe(res);
  res.setHeader("Content-Type", "application/typescript").end(readFileSync(join(root, pathname)));
});
await once(origin.listen(0, "127.0.0.1").unref(), "listening");
export const originUrl = `http://127.0.0.1:${origin.address().port}`;

const env = {
  ...process.env,
  NO_COLOR: "1",
  NO_PROXY: "127.0.0.1",
  DENO_DIR: join(scratch, "deno"),
  DENO_NO_PROMPT: "1",
  DENO_NO_UPDATE_CHECK: "1",
  BUN_INSTALL_CACHE_DIR: join(scratch, "bun"),
};

export class Project {
  folder = mkdtempSync(join(scratch, "project-"));

  constructor(files = {}) {
    for (const [name, content] of Object.entries(files)) this.write(name, content);
  }

  path(name) {
    return join(this.folder, name);
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), typeof content === "string" ? content : JSON.stringify(content));
  }

  /** Gives what the command printed. Rejects, with that in the message, if it fails. */
  async run(command, ...args) {
    try {
      return (await promisify(execFile)(command, args, { cwd: this.folder, env, timeout: 300_000 })).stdout;
    } catch (error) {
      throw new Error(error.message + error.stdout);
    }
  }

  /** Runs a file that holds the `application`, and checks that it ran whole, and once. */
  async check(command, ...args) {
    assert.equal(await this.run(command, ...args), "started\nasync: PING\nblocking: pong\nrefused: BAD_OPTION\n");
  }
}

/** The text of a program that runs a server, the async client and the blocking client. */
export function application({ main = "netkit", sync = "netkit/http/sync", commonjs = false } = {}) {
  const load = (names, from) =>
    commonjs ? `const { ${names} } = require("${from}");` : `import { ${names} } from "${from}";`;
  return `
    ${load("AsyncHttpClient, serve, ValueError", main)}
    ${load("get, postContent", sync)}
    console.log("started");
    (async () => {
      const server = await serve({ port: 0 }, async (req, res) => res.end((await req.text()).toUpperCase()));
      console.log("async:", await new AsyncHttpClient().postContent(server.url, "ping"));
      await server.close();
      console.log("blocking:", postContent("${originUrl}", "pong"));
      try {
        get("${originUrl.replace("http", "https")}", { tls: JSON.parse('{ "misspelt": true }') });
      } catch (error) {
        if (error instanceof ValueError) console.log("refused:", error.code);
      }
    })();
  `;
}

/** The text of a module that imports every entry point, and that compiles only if the types are there. */
export function typedConsumer(specifierOf = ({ specifier }) => specifier) {
  const [main] = entryPoints();
  return `
    ${entryPoints().map((entry, i) => `export * as entry${i} from "${specifierOf(entry)}";`).join("\n")}
    import { AsyncHttpClient } from "${specifierOf(main)}";
    const client = new AsyncHttpClient();
    export const status: Promise<number> = client.get("").then((response) => response.status);
    // @ts-expect-error A timeout is a number.
    client.get("", { timeout: "1s" });
    client[Symbol.dispose]();
  `;
}

/** Compiles strictly, netkit's declarations included, with no @types package. */
export async function compile(project, file) {
  const strictness = { strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false, types: [] };
  const compilerOptions = { ...strictness, target: "es2022", module: "nodenext", noEmit: true };
  project.write("tsconfig.json", { compilerOptions, files: [file] });
  await project.run(join(root, "node_modules/.bin/tsc"));
}
