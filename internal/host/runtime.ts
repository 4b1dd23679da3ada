import { ValueError } from "../../errors.ts";

/** The runtimes that netkit has an adapter for. */
export type Runtime = "node" | "deno" | "bun";

/** The runtime that is running, or `undefined` on any other platform, such as a browser. */
export function currentRuntime(): Runtime | undefined {
  // Deno and Bun both claim a Node version, so they are asked first.
  if ("Deno" in globalThis) return "deno";
  if ("Bun" in globalThis) return "bun";
  return globalThis.process?.versions?.node === undefined ? undefined : "node";
}

let versionParts: number[] | undefined;

/** The version of the runtime that is running, such as "1.2.23". */
export function runtimeVersion(): string {
  if (currentRuntime() === "deno") return Deno.version.deno;
  return process.versions.bun ?? process.versions.node;
}

/** Whether the running runtime is older than the version that `least` gives for it, if it gives one. */
export function isOlderThan(least: Partial<Record<Runtime, string>>): boolean {
  const wanted = least[currentRuntime()!];
  if (wanted === undefined) return false;
  const actual = versionParts ??= runtimeVersion().split(".").map((part) => parseInt(part));
  return (wanted.split(".").map((part, i) => actual[i] - Number(part)).find((difference) => difference !== 0) ?? 0) < 0;
}

/** Throws if the running runtime is too old for `action`, which reads like "use tls.legacy". */
export function requireVersion(action: string, least: Partial<Record<Runtime, string>>): void {
  if (!isOlderThan(least)) return;
  const runtime = currentRuntime()!;
  const name = runtime[0].toUpperCase() + runtime.slice(1);
  const message = `Cannot ${action} on ${name} ${runtimeVersion()}: it needs ${name} ${least[runtime]} or later`;
  throw new ValueError("UNSUPPORTED_RUNTIME", message);
}
