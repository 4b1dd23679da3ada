// The other end of program.mjs: runs each line of standard input as a call, and prints its outcome as a line.
import process from "node:process";
import { createInterface } from "node:readline";

/** Offers `commands` to the parent process. When the parent lets go, or dies, `onEnd` must let this process exit. */
export function offer(commands, onEnd) {
  const all = { pid: () => process.pid, ...commands };
  createInterface({ input: process.stdin }).on("close", onEnd).on("line", async (line) => {
    const { id, name, args } = JSON.parse(line);
    try {
      console.log(JSON.stringify({ id, result: await all[name](...args) }));
    } catch (error) {
      const { name, code, status, message, stack } = error;
      console.log(JSON.stringify({ id, error: { name, code, status, message, stack } }));
    }
  });
}
