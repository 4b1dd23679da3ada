// Writes dist/: one ES module and one declaration file for each source file.
import { rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { install, root, run } from "./tools.mjs";

install();
rmSync(join(root, "dist"), { recursive: true, force: true });
run(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "--noCheck"]);
