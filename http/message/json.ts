import { charsetOf, decodeExactly, decodeText } from "./charset.ts";
import type { Fault } from "./fault.ts";

/** Reads a body as JSON. */
export function decodeJson(bytes: Uint8Array, contentType: string | undefined, fault: Fault): unknown {
  const text = decodeText(bytes, contentType, fault);
  // JSON is data, so bytes that were replaced must not pass unnoticed.
  if (text.includes("\ufffd")) decodeExactly(bytes, charsetOf(contentType), "the body as JSON", fault);
  try {
    return JSON.parse(text);
  } catch (cause) {
    const problem = text === "" ? "it is empty" : (cause as Error).message;
    throw fault(400, "BAD_JSON", `Cannot read the body as JSON: ${problem}`, cause);
  }
}
