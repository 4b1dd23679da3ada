// Runs the first example on the Node at hand, which may be too old to strip types by itself.
import process from "node:process";
import { build, run } from "./tools.mjs";

build();
const flags = process.features.typescript ? [] : ["--import", "./tests/support/strip_types.mjs"];
run(process.execPath, [...flags, "examples/hello.ts"]);
