/** The runtimes that netkit has an adapter for. */
export type Runtime = "node" | "deno" | "bun";

/** The runtime that is running, or `undefined` on any other platform, such as a browser. */
export function currentRuntime(): Runtime | undefined {
  // Deno and Bun both claim a Node version, so they are asked first.
  if ("Deno" in globalThis) return "deno";
  if ("Bun" in globalThis) return "bun";
  return globalThis.process?.versions?.node === undefined ? undefined : "node";
}
