import { encodeUtf8 } from "../../../internal/host/text.ts";

/** The `Content-Disposition` that has a browser save a response as `name`, which may be any text (RFC 6266). */
export function attachment(name: string): string {
  // Clients disagree on backslashes and percent signs in the plain form (appendix D).
  const plain = name.replace(/[^ -~]|["%/\\]/gu, "_");
  if (plain === name) return `attachment; filename="${name}"`;
  const escaped = Array.from(encodeUtf8(name.replace(/[\p{Cc}/\\]/gu, "_")), escapeByte).join("");
  return `attachment; filename="${plain}"; filename*=UTF-8''${escaped}`;
}

/** RFC 8187, section 3.2.1. */
function escapeByte(byte: number): string {
  const character = String.fromCharCode(byte);
  return /[\w.~-]/.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
}
