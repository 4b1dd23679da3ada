// Prints how long the root entry point, or undici, takes to import, in µs.
import process from "node:process";
import { check, netkitUrl } from "./common.mjs";

const { who } = JSON.parse(process.argv[2]);
const start = performance.now();
const module = await import(who === "peer" ? "undici" : netkitUrl());
console.log(JSON.stringify({ wall: (performance.now() - start) * 1000 }));
check(typeof module.request === "function", "the import is incomplete");
