import { ValueError } from "../../errors.ts";
import { show } from "../../internal/show.ts";

/** The text to send for `value`. Throws `ValueError` if JSON cannot express it. */
export function encodeJson(value: unknown): string {
  let text;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw new ValueError("BAD_BODY", `Cannot send the value as JSON: ${(cause as Error).message}`, { cause });
  }
  if (text === undefined) throw new ValueError("BAD_BODY", `Cannot send ${show(value)} as JSON`);
  return text;
}
