// Lets Node 20 import TypeScript, as the other runtimes do by themselves: node --import ./strip_types.mjs
import { register } from "node:module";

register("./strip_types_hooks.mjs", import.meta.url);
