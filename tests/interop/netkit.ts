// Starts netkit on each runtime, for the tests of one file.
import { after } from "node:test";
import { runtimes } from "../../scripts/tools.mjs";
import { startProgram } from "../support/program.mjs";
import { digest, noise } from "./content.mjs";

export const RUNTIMES = Object.keys(runtimes);

/** What `echoOverWebSocket` gives when all is well. */
export const ECHOED = {
  protocol: "echo",
  messages: ["Grüße ☕", digest(noise(300_000))],
  closed: { code: 4001, reason: "Adiós" },
};

export function startNetkit(runtime) {
  return startProgram(runtime, new URL("program.mjs", import.meta.url));
}

const started = [];
after(() => Promise.all(started.map((thing) => thing.stop())));

/** Gives a function that calls `start` the first time, and its result every time. That is stopped after the tests. */
export function shared(start) {
  let result;
  return () => result ??= start().then((thing) => (started.push(thing), thing));
}

/** For each runtime, a function that gives its one process. */
export const netkitOn = Object.fromEntries(RUNTIMES.map((runtime) => [runtime, shared(() => startNetkit(runtime))]));
