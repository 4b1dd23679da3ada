// Imports netkit, and prints what its modules did meanwhile that they should have left until later.
import process from "node:process";

const deeds = [];
const isNetkit = () => /\.ts:\d+/.test(new Error().stack.replace(/.*importing_program.*/g, ""));

function watch(object, name) {
  const value = object[name];
  Object.defineProperty(object, name, { get: () => (isNetkit() && deeds.push(name), value) });
}

const timers = ["setTimeout", "setInterval", "setImmediate", "queueMicrotask", "performance"];
const costly = ["TextDecoder", "TextEncoder", "Headers", "Request", "Response", "FormData", "crypto", "WebAssembly"];
for (const name of ["process", "Buffer", "console", ...timers, ...costly]) watch(globalThis, name);

const shared = [globalThis, Symbol, Promise, Object.prototype, Array.prototype, String.prototype];
const keys = () => shared.flatMap((object) => Reflect.ownKeys(object).map(String));
const before = new Set(keys());
await import("../../mod.ts");
await import("../../http/sync/mod.ts");
const added = keys().filter((key) => !before.has(key));
process.stdout.write(JSON.stringify([...deeds, ...added]));
