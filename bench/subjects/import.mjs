// Prints how long the root entry point takes to import, in µs.
import { check, netkitUrl } from "./common.mjs";

const start = performance.now();
const netkit = await import(netkitUrl());
console.log(JSON.stringify({ wall: (performance.now() - start) * 1000 }));
check(typeof netkit.serve === "function", "the import is incomplete");
