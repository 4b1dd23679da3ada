// Sockets, clocks, write batches and pools are shared, so their callbacks come in the async context of whoever used
// them last. A program's callback has to be put back in its own.
import type { AsyncResource } from "node:async_hooks";

/** The values of every `AsyncLocalStorage`, as they were at one moment. */
export interface Context {
  /** What `action` does to the context, as with `enterWith`, does not reach the next run. */
  run<T>(action: () => T): T;
}

const NO_CONTEXT: Context = { run: (action) => action() };
/** Spares the runtime from watching for each resource to be collected. */
const UNWATCHED = { requireManualDestroy: true };

/** Takes note of the current context. This turns on no hooks, so it costs little in a program that uses none. */
export function captureContext(): Context {
  const Resource = globalThis.process?.getBuiltinModule?.("node:async_hooks")?.AsyncResource;
  if (Resource === undefined) return NO_CONTEXT;
  const capture = (): AsyncResource => new Resource("netkit", UNWATCHED);
  const resource = capture();
  // Before Node 24 the values are kept on the resource itself, so each run needs a copy.
  if (parseInt(process.versions.node) < 24 && !("deno" in process.versions || "bun" in process.versions)) {
    return { run: (action) => resource.runInAsyncScope(capture).runInAsyncScope(action) };
  }
  return { run: (action) => resource.runInAsyncScope(action) };
}
