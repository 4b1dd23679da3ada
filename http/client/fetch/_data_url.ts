// The Fetch standard's "data: URL processor".
import { ValueError } from "../../../errors.ts";
import { decodeLatin1, encodeLatin1 } from "../../../internal/host/text.ts";
import { show } from "../../../internal/show.ts";
import { parseMediaType } from "../../message/media_type.ts";
import { percentDecode } from "../../message/percent.ts";
import { isToken, sliceTrimmed } from "../../message/syntax.ts";

/** `href` is a parsed URL without its fragment, so it is ASCII. */
export function readDataUrl(href: string): { type: string; bytes: Uint8Array<ArrayBuffer> } {
  const comma = href.indexOf(",");
  if (comma === -1) throw new ValueError("BAD_URL", `Cannot read ${show(href)}: expected a comma before the data`);
  const label = sliceTrimmed(href, "data:".length, comma);
  const type = label.replace(/; *base64$/i, "");
  const bytes = percentDecode(href.slice(comma + 1)).slice();
  try {
    return { type: serializeType(type), bytes: type === label ? bytes : encodeLatin1(atob(decodeLatin1(bytes))) };
  } catch (cause) {
    throw new ValueError("BAD_URL", `Cannot read ${show(href)}: its data is not valid base64`, { cause });
  }
}

function serializeType(label: string): string {
  const { type, parameters } = parseMediaType(label.startsWith(";") ? `text/plain${label}` : label);
  const halves = type.split("/");
  if (halves.length !== 2 || !halves.every(isToken)) return "text/plain;charset=US-ASCII";
  let text = type;
  for (const [name, value] of parameters) {
    const quoted = `"${value.replace(/["\\]/g, "\\$&")}"`;
    if (isToken(name) && value !== "") text += `;${name}=${isToken(value) ? value : quoted}`;
  }
  return text;
}
