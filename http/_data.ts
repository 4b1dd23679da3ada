import { ValueError } from "../errors.ts";
import { show } from "../transport/_show.ts";
import { utf8Length } from "../transport/host/text.ts";

/** The number of bytes that a caller's `data` takes on the wire. */
export function sizeOf(data: string | Uint8Array): number {
  if (typeof data === "string") return utf8Length(data);
  if (data instanceof Uint8Array) return data.length;
  const hint = Object.prototype.toString.call(data) === "[object Object]" ? "; for JSON, use JSON.stringify" : "";
  throw new ValueError("BAD_DATA", `Cannot write ${show(data)}: expected a string or a Uint8Array${hint}`);
}

export function checkDestination(dest: Uint8Array): void {
  if (dest instanceof Uint8Array) return;
  throw new ValueError("BAD_DATA", `Cannot read into ${show(dest)}: expected a Uint8Array`);
}
