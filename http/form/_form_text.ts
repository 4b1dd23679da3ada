// How forms spell their names and text (RFC 7578, and the HTML standard).
import { encodeLatin1 } from "../../internal/host/text.ts";
import { show } from "../../internal/show.ts";
import { charsetOf, decodeExactly } from "../message/charset.ts";
import type { Fault } from "../message/fault.ts";
import type { HeaderFields } from "../message/fields.ts";
import { parseMediaType } from "../message/media_type.ts";
import { percentDecode } from "../message/percent.ts";

/** A browser fills a field of this name with the charset of the whole form (RFC 7578, section 4.6). */
export const CHARSET_FIELD = "_charset_";

/** What a part's header says about it. */
export interface PartInfo {
  name: string;
  filename: string | undefined;
  contentType: string | undefined;
}

/** The parameters of a part's `Content-Disposition`, not yet decoded. Each part of a form must have a name. */
export function dispositionOf(fields: HeaderFields, isForm: boolean, fault: Fault): Map<string, string> {
  const values = fields.getAll("content-disposition");
  const { parameters } = parseMediaType(values[0] ?? "");
  if (isForm && (values.length > 1 || !(parameters.has("name") || parameters.has("name*")))) {
    throw fault(400, "BAD_MULTIPART", "Cannot read the form: each part needs one Content-Disposition with a name");
  }
  return parameters;
}

/** Decodes a part's names. `charset` is the form's. */
export function describePart(
  fields: HeaderFields,
  disposition: Map<string, string>,
  charset: string | undefined,
  fault: Fault,
): PartInfo {
  const decode = (key: string, subject: string) => {
    // RFC 8187: charset, language, percent-encoded bytes.
    const extended = /^([^']*)'[^']*'(.*)$/s.exec(disposition.get(`${key}*`) ?? "");
    if (extended !== null) return decodeExactly(percentDecode(extended[2]), extended[1] || undefined, subject, fault);
    const plain = disposition.get(key) ?? disposition.get(`${key}*`);
    if (plain === undefined) return undefined;
    // Browsers and curl escape these three characters and no other, not even the percent sign.
    const bytes = encodeLatin1(plain.replace(/%(22|0D|0A)/g, decodeURIComponent));
    return decodeExactly(bytes, asciiCompatible(charset), subject, fault);
  };
  const name = decode("name", `the field name ${show(disposition.get("name") ?? disposition.get("name*"))}`) ?? "";
  const filename = decode("filename", `the file name in field ${show(name)}`);
  return { name, filename, contentType: fields.getAll("content-type")[0] };
}

/** Decodes a part's content by its byte-order mark, or else its own charset, or else the form's. */
export function partText(part: PartInfo, content: Uint8Array, charset: string | undefined, fault: Fault): string {
  return decodeExactly(content, charsetOf(part.contentType) ?? charset, `field ${show(part.name)}`, fault);
}

/** Text that stands among ASCII syntax is never UTF-16, whatever the form declares. */
export function asciiCompatible(charset: string | undefined): string | undefined {
  return charset !== undefined && /^utf-16/i.test(charset) ? undefined : charset;
}
