// Writes dist/: the entry points, a few chunks that they share, source maps and the declarations.
import { join } from "node:path";
import { compileToChunks } from "./compile.mjs";
import { replaceFolder, root } from "./tools.mjs";

await replaceFolder(join(root, "dist"), compileToChunks);
