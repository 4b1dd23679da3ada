// Where the node:zlib of older versions of Deno falls short.
import { DONE } from "../promises.ts";
import { isOlderThan } from "./runtime.ts";

interface Handle {
  write?(...args: unknown[]): void;
}

/** Whether a brotli stream that meets bad data ends as if it were whole, leaving the rest. */
export function hidesBrotliErrors(): boolean {
  return isOlderThan({ deno: "2.7.14" });
}

/**
 * The first releases of 2.5 finish each step inside the call that starts it, so that a bomb would come out in one
 * piece. No documented means stops that, but those releases will not change.
 */
export function restoreBackpressure(stream: { destroy(error: Error): unknown }): void {
  const handle: Handle | undefined = isOlderThan({ deno: "2.5.7" }) ? Reflect.get(stream, "_handle") : undefined;
  const write = handle?.write;
  if (handle === undefined || write === undefined) return;
  handle.write = (...args) => void DONE.then(() => write.apply(handle, args)).catch((error) => stream.destroy(error));
}
