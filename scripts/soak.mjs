// Installs what the soak test needs, then runs it with the same arguments.
import process from "node:process";
import { build, install, run } from "./tools.mjs";

install("tests");
build();
run(process.execPath, ["tests/soak/run.mjs", ...process.argv.slice(2)]);
