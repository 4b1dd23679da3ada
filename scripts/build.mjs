// Writes dist/: one ES module for each source file, and the declarations.
import { join } from "node:path";
import { compile } from "./compile.mjs";
import { replaceFolder, root } from "./tools.mjs";

await replaceFolder(join(root, "dist"), compile);
