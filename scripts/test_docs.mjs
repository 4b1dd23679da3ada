// Type-checks the examples and every ```ts sample in the docs and in JSDoc, then runs the samples not fenced
// ```ts no-run. Usage: npm run test:docs -- [part of a path ...]
import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { promisify } from "node:util";
import { build, fail, filesIn, install, readJson, root, runtimes, scratchFolder, sourceFiles } from "./tools.mjs";

const TIME_LIMIT = 30_000;
/** The first group is what starts each line: indentation, or the star of a comment. */
const FENCE = /^([ *>]*)```(?:ts|typescript)\b(.*)\n([^]*?)^[ *>]*```$/gm;

function samplesIn(path) {
  const text = readFileSync(join(root, path), "utf8");
  if (path.startsWith("examples/")) return [{ path, line: 0, code: text, runs: false }];
  return [...text.matchAll(FENCE)].map(({ 1: margin, 2: mark, 3: body, index }) => {
    const line = text.slice(0, index).split("\n").length;
    if (!["", " no-run"].includes(mark)) fail(`${path}:${line}: expected a fence of \`\`\`ts or \`\`\`ts no-run`);
    const code = body.split("\n").map((each) => each.slice(margin.length)).join("\n");
    return { path, line, code, runs: mark === "" };
  });
}

/** Makes a project that has netkit installed, with each sample in a folder of its own. */
function makeProject(samples) {
  const project = scratchFolder();
  const packages = { netkit: ".", "@types": "node_modules/@types", hono: "tests/node_modules/hono" };
  mkdirSync(join(project, "node_modules"));
  for (const [name, path] of Object.entries(packages)) {
    symlinkSync(join(root, path), join(project, "node_modules", name), "junction");
  }
  const { types } = readJson("tsconfig.json").compilerOptions;
  const language = { target: "esnext", module: "nodenext", erasableSyntaxOnly: true, verbatimModuleSyntax: true };
  const compilerOptions = { ...language, types, strict: true, skipLibCheck: true };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  samples.forEach(({ code }, index) => {
    mkdirSync(join(project, `${index}`));
    writeFileSync(join(project, `${index}/sample.mts`), code);
  });
  return project;
}

/** Also emits each sample as JavaScript. */
function typeCheck(project, samples) {
  const args = [join(root, "node_modules/typescript/bin/tsc"), "--pretty", "false"];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: project, encoding: "utf8" });
  const locate = (_, index, line) => `${samples[index].path}:${samples[index].line + Number(line)}`;
  return status === 0 ? [] : [(stdout + stderr).replace(/^(\d+)\/sample\.mts\((\d+),\d+\)/gm, locate)];
}

async function runAll(project, samples) {
  const failures = [];
  const queue = samples.entries();
  await Promise.all(Array.from({ length: availableParallelism() + 1 }, async () => {
    for (const [index, { path, line, runs }] of queue) {
      if (!runs) continue;
      const options = { cwd: join(project, `${index}`), timeout: TIME_LIMIT };
      await promisify(execFile)(runtimes.node, ["sample.mjs"], options).catch(({ killed, stderr }) => {
        failures.push(`${path}:${line}: ${killed ? `did not exit within ${TIME_LIMIT} ms` : `failed\n${stderr}`}`);
      });
    }
  }));
  return failures;
}

install("tests");
build();
const parts = process.argv.slice(2);
const under = (folder, ending) =>
  filesIn(join(root, folder)).filter((path) => path.endsWith(ending)).map((path) => `${folder}/${path}`);
const samples = ["README.md", "CONTRIBUTING.md", ...under("docs", ".md"), ...under("examples", ".ts"), ...sourceFiles()]
  .filter((path) => existsSync(join(root, path)) && (parts.length === 0 || parts.some((part) => path.includes(part))))
  .flatMap(samplesIn);
if (samples.length === 0) fail(`No sample matches ${parts.join(" or ")}`);

const project = makeProject(samples);
const failures = [...typeCheck(project, samples), ...await runAll(project, samples)];
if (failures.length > 0) fail(failures.join("\n"));
console.log(`Type-checked ${samples.length} samples and ran ${samples.filter(({ runs }) => runs).length}`);
