// Turns the source into JavaScript and declarations, for dist/ and for a vendored copy.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { editFile, entryPoints, filesIn, install, root, tsc } from "./tools.mjs";

const RELATIVE_IMPORT = /(from |import\()"(\.[^"]*)\.ts"/g;

/** Writes one readable module for each source file, and the declarations, into `folder`. */
export async function compileToModules(folder) {
  install();
  tsc(["--noCheck", "--outDir", folder]);
  writeFileSync(join(folder, "http/sync/_worker_source.js"), await inlinedWorker());
  trimDeclarations(folder);
}

/** Writes the same code as a few shared chunks, since Node takes about half a millisecond to load each module. */
export async function compileToChunks(folder) {
  install();
  tsc(["--noCheck", "--emitDeclarationOnly", "--outDir", folder]);
  trimDeclarations(folder);
  const { build, transform } = await import("esbuild");
  const contents = await inlinedWorker();
  const [main, ...others] = entryPoints().map(({ source }) => source);
  await build({
    absWorkingDir: root,
    entryPoints: ["errors.ts", ...others],
    outbase: ".",
    outdir: folder,
    chunkNames: "chunks/[hash]",
    bundle: true,
    splitting: true,
    format: "esm",
    target: "node20",
    sourcemap: true,
    // The package has the source itself.
    sourcesContent: false,
    plugins: [{ name: "worker", setup: (it) => it.onLoad({ filter: /_worker_source\.ts$/ }, () => ({ contents })) }],
  });
  for (const file of filesIn(folder).filter((path) => path.endsWith(".js"))) {
    // Nothing runs at import time, so these only make bundlers warn. The line stays, for the source map.
    editFile(join(folder, file), (code) => markClassesPure(restoreClassNames(code)).replace(/^import ".*";$/gm, ""));
  }
  // Bundled, its namespaces would become objects, which no bundler can shake.
  const { code } = await transform(readFileSync(join(root, main), "utf8"), { loader: "ts" });
  writeFileSync(join(folder, "mod.js"), code.replace(RELATIVE_IMPORT, '$1"$2.js"'));
}

/** esbuild calls a class that refers to itself `_Name`, which would show in logs and stack traces. */
function restoreClassNames(code) {
  const names = Array.from(code.matchAll(/^var (\w+) = class _\1\b/gm), ([, name]) => name);
  // The space keeps the source map's columns right.
  return names.reduce((text, name) => text.replace(new RegExp(`\\b_${name}\\b`, "g"), ` ${name}`), code);
}

/** A bundler keeps a class with a static block or a `Symbol.dispose` method, and all that it uses, unless told. */
function markClassesPure(code) {
  return code.replace(/^var (\w+) = class(?: +\1\b)?(.*\{\n[^]*?\n\});$/gm, (whole, name, rest) => {
    // Such a block may hand out the only way to make an instance.
    if (rest.includes("static {") && new RegExp(`new +${name}\\(`).test(rest)) return whole;
    return `var ${name} = /* @__PURE__ */ (() => class ${name}${rest})();`;
  });
}

function trimDeclarations(folder) {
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
async function inlinedWorker() {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    entryPoints: [join(root, "http/sync/_worker_main.ts")],
    bundle: true,
    format: "iife",
    target: "node20",
    minify: true,
    write: false,
  });
  return "// Generated: ./_worker_main.js and all that it imports, bundled and minified.\n" +
    `export function workerSource() {\n  return { script: ${JSON.stringify(outputFiles[0].text)} };\n}\n`;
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
