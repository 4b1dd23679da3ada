// Where the node:zlib of older versions of Deno falls short.
import { ValueError } from "../../errors.ts";
import { DONE } from "../promises.ts";

interface Handle {
  write?(...args: unknown[]): void;
}

function isDenoBefore(minor: number, patch = 0): boolean {
  if (typeof Deno !== "object") return false;
  const found = Deno.version.deno.split(".").map((part) => parseInt(part));
  return (found[0] - 2 || found[1] - minor || found[2] - patch) < 0;
}

/** On older versions a stream never answers. */
export function checkZlibStreams(): void {
  if (!isDenoBefore(5)) return;
  throw new ValueError("UNSUPPORTED_RUNTIME", `Cannot decompress on Deno ${Deno.version.deno}: expected 2.5 or later`);
}

/** Whether a brotli stream that meets bad data ends as if it were whole, leaving the rest. */
export function hidesBrotliErrors(): boolean {
  return isDenoBefore(7, 14);
}

/**
 * The first releases of 2.5 finish each step inside the call that starts it, so that a bomb would come out in one
 * piece. No documented means stops that, but those releases will not change.
 */
export function restoreBackpressure(stream: { destroy(error: Error): unknown }): void {
  const handle: Handle | undefined = isDenoBefore(5, 7) ? Reflect.get(stream, "_handle") : undefined;
  const write = handle?.write;
  if (handle === undefined || write === undefined) return;
  handle.write = (...args) => void DONE.then(() => write.apply(handle, args)).catch((error) => stream.destroy(error));
}
