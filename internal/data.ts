import { ValueError } from "../errors.ts";
import { utf8Length } from "./host/text.ts";
import { show } from "./show.ts";

/** Whether `value` is a `Uint8Array`, of this realm or of another, such as a test runner's sandbox. */
export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || (ArrayBuffer.isView(value) && tagOf(value) === "Uint8Array");
}

/** A view of the bytes of any buffer or view, of any realm; `undefined` for anything else. */
export function asBytes(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return tagOf(value) === "ArrayBuffer" ? new Uint8Array(value as ArrayBuffer) : undefined;
}

/** Tells a built-in class in any realm, and without touching its global, which makes Node load all of fetch. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/** The number of bytes that a caller's `data` takes on the wire. */
export function sizeOf(data: string | Uint8Array): number {
  if (typeof data === "string") return utf8Length(data);
  if (isBytes(data)) return data.length;
  throw new ValueError("BAD_DATA", `Cannot write ${show(data)}: expected a string or a Uint8Array${hintFor(data)}`);
}

function hintFor(data: unknown): string {
  if (typeof data === "number") return "; for digits use String, and for a status writeHead";
  if (typeof data === "function") return "; in place of a callback, await the call";
  if (data instanceof Promise) return "; await it first";
  const isData = Array.isArray(data) || tagOf(data) === "Object";
  return isData ? "; for JSON, use JSON.stringify" : "";
}

export function checkDestination(dest: Uint8Array): void {
  if (isBytes(dest)) return;
  throw new ValueError("BAD_DATA", `Cannot read into ${show(dest)}: expected a Uint8Array`);
}
