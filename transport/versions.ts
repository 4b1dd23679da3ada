// The versions of the runtimes from which things work. docs/install.md has the same for users.

import { ValueError } from "../errors.ts";
import { currentRuntime, requireVersion, type Runtime } from "../internal/host/runtime.ts";

const OLDEST = { deno: "2.5", bun: "1.2.9" } as const;

/**
 * Before these, a runtime cannot start the server's side of TLS on a connection that is open, ignores `minVersion` and
 * `localAddress`, and trusts `ca` beside its default authorities. On Deno `node:tls` cannot make up for that either.
 */
export const FULL_TLS = { deno: "2.8", bun: "1.4" } as const;

/** Throws unless the adapter for `runtime` can work here. */
export function checkRuntime(runtime: Runtime): void {
  if (currentRuntime() !== runtime) {
    const message = `Cannot use ${runtime}Transport on ${currentRuntime() ?? "this platform"}: it needs ${runtime}`;
    throw new ValueError("UNSUPPORTED_RUNTIME", message);
  }
  if (runtime !== "node") requireVersion("open a socket", OLDEST);
  else if (process.getBuiltinModule === undefined) {
    requireVersion("open a socket", { node: parseInt(process.versions.node) > 20 ? "22.12" : "20.19" });
  }
}
