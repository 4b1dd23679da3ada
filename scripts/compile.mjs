// Turns the source into JavaScript and declarations, for dist/ and for a vendored copy.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { editFile, entryPoints, filesIn, install, root, tsc } from "./tools.mjs";

const RELATIVE_IMPORT = /(from |import\()"(\.[^"]*)\.ts"/g;

/** Writes the modules and their declarations into `folder`. */
export async function compile(folder) {
  install();
  tsc(["--noCheck", "--outDir", folder]);
  await inlineWorker(folder);
  const needed = neededDeclarations(folder);
  for (const file of filesIn(folder).filter((path) => path.endsWith(".d.ts"))) {
    if (!needed.has(join(folder, file))) rmSync(join(folder, file));
  }
  for (const path of needed) {
    // tsc rewrites the extensions of imports only in JavaScript, and older compilers refuse ".ts".
    editFile(path, (text) => text.replace(RELATIVE_IMPORT, '$1"$2.js"'));
  }
  for (const { source } of entryPoints()) {
    // Consumers then need no `lib` setting for Symbol.dispose.
    editFile(
      join(folder, source.replace(/ts$/, "d.ts")),
      (text) => `/// <reference lib="esnext.disposable" />\n${text}`,
    );
  }
}

/** A bundler follows imports, but not the URL of a worker. As text, the worker goes wherever its client goes. */
async function inlineWorker(folder) {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    entryPoints: [join(root, "http/sync/_worker_main.ts")],
    bundle: true,
    format: "iife",
    target: "node20",
    minify: true,
    write: false,
  });
  writeFileSync(
    join(folder, "http/sync/_worker_source.js"),
    "// Generated: ./_worker_main.js and all that it imports, bundled and minified.\n" +
      `export function workerSource() {\n  return { script: ${JSON.stringify(outputFiles[0].text)} };\n}\n`,
  );
}

/** The declaration files that the entry points lead to. The others describe only internals. */
function neededDeclarations(folder) {
  const paths = new Set(entryPoints().map(({ source }) => join(folder, source.replace(/ts$/, "d.ts"))));
  for (const path of paths) {
    for (const match of readFileSync(path, "utf8").matchAll(RELATIVE_IMPORT)) {
      paths.add(join(dirname(path), `${match[2]}.d.ts`));
    }
  }
  return paths;
}
