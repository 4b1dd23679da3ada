// What to tell a handler that was written as for another server.
import { ValueError } from "../../errors.ts";
import { tagOf } from "../../internal/data.ts";

/** The error for a returned value that looks like an answer. */
export function returnedByMistake(value: unknown): ValueError | undefined {
  if (typeof value !== "string" && !Array.isArray(value) && !isPlainObject(value)) return undefined;
  const call = typeof value === "string" ? "res.end(text)" : "res.json(value)";
  return new ValueError("BAD_HANDLER", `Cannot answer with what the handler returned: call ${call}`);
}

/**
 * Adds to the engine's own error for `res.setHeader` or `stream.pipe(res)`. Methods that only throw would mislead code
 * that looks for them to tell which server it is on.
 */
export function addAdvice(error: unknown): void {
  if (!(error instanceof TypeError)) return;
  const { message } = error;
  const missing = /\b(setHeader|\w+\.on) is not a function/.exec(message)?.[1];
  if (missing === undefined || (missing !== "setHeader" && !error.stack?.includes("pipe"))) return;
  const instead = missing === "setHeader" ? "res.fields.set(name, value)" : "await res.end(stream)";
  const advised = `${message}; for netkit's response, write ${instead}`;
  Reflect.set(error, "stack", error.stack?.replace(message, () => advised));
  Reflect.set(error, "message", advised);
}

/** In any realm. An instance of a class, such as a timer, is what a call at a handler's end happened to give. */
function isPlainObject(value: unknown): boolean {
  if (tagOf(value) !== "Object") return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
