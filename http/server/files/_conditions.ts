// Conditional requests (RFC 9110, section 13).
import type { HeaderFields } from "../../message/fields.ts";
import { parseHttpDate } from "../../message/http_date.ts";

export interface Validators {
  /** A strong entity tag, with its quotes and with no comma in it. */
  readonly etag: string;
  /** In ms, but a whole second, as the field has it. */
  readonly lastModified: number;
}

/** `variant` tells apart the files that answer for one URL. Copies that keep their times share a tag. */
export function validatorsOf({ size, modified }: { size: number; modified: number }, variant?: string): Validators {
  return {
    etag: `"${size.toString(16)}-${modified.toString(16)}${variant === undefined ? "" : `-${variant}`}"`,
    // Never in the future (section 8.8.2.1).
    lastModified: Math.floor(Math.min(modified, Date.now()) / 1000) * 1000,
  };
}

/** The status that takes the file's place, if a precondition fails. The order is that of section 13.2.2. */
export function failedCondition(method: string, fields: HeaderFields, file: Validators): 304 | 412 | undefined {
  const ifMatch = fields.get("if-match");
  if (ifMatch !== undefined) {
    if (!listsTag(ifMatch, [file.etag])) return 412;
  } else if (file.lastModified > dateIn(fields.get("if-unmodified-since"))) return 412;

  const isRead = method === "GET" || method === "HEAD";
  const ifNoneMatch = fields.get("if-none-match");
  if (ifNoneMatch === undefined) {
    return isRead && file.lastModified <= dateIn(fields.get("if-modified-since")) ? 304 : undefined;
  }
  if (!listsTag(ifNoneMatch, [file.etag, `W/${file.etag}`])) return undefined;
  return isRead ? 304 : 412;
}

/** Whether the client's part is of this very file, so that a range would fit it (section 13.1.5). */
export function allowsRange(fields: HeaderFields, file: Validators): boolean {
  const ifRange = fields.get("if-range");
  return ifRange === undefined || ifRange === file.etag || dateIn(ifRange) === file.lastModified;
}

function listsTag(value: string, tags: string[]): boolean {
  return value === "*" || value.split(",").some((member) => tags.includes(member.trim()));
}

/** A date that is absent or malformed is to be ignored, and every comparison with NaN is false. */
function dateIn(value: string | undefined): number {
  return value === undefined ? NaN : parseHttpDate(value) ?? NaN;
}
