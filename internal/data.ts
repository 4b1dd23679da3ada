import { ValueError } from "../errors.ts";
import { utf8Length } from "./host/text.ts";
import { show } from "./show.ts";

/** The number of bytes that a caller's `data` takes on the wire. */
export function sizeOf(data: string | Uint8Array): number {
  if (typeof data === "string") return utf8Length(data);
  if (data instanceof Uint8Array) return data.length;
  throw new ValueError("BAD_DATA", `Cannot write ${show(data)}: expected a string or a Uint8Array${hintFor(data)}`);
}

function hintFor(data: unknown): string {
  if (typeof data === "number") return "; for digits use String, and for a status writeHead";
  if (typeof data === "function") return "; in place of a callback, await the call";
  if (data instanceof Promise) return "; await it first";
  const isData = Array.isArray(data) || Object.prototype.toString.call(data) === "[object Object]";
  return isData ? "; for JSON, use JSON.stringify" : "";
}

export function checkDestination(dest: Uint8Array): void {
  if (dest instanceof Uint8Array) return;
  throw new ValueError("BAD_DATA", `Cannot read into ${show(dest)}: expected a Uint8Array`);
}
