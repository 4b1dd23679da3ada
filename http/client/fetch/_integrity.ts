// Subresource Integrity, section 3.3: does a body match the hashes that its caller expects?
import { ProtocolError } from "../../../errors.ts";
import { decodeLatin1 } from "../../../internal/host/text.ts";
import { show } from "../../../internal/show.ts";

const STRONGEST_FIRST = ["512", "384", "256"];

/** Only the strongest algorithm that is named counts. If none is known, any body passes. */
export async function checkIntegrity(body: Uint8Array<ArrayBuffer> | null, integrity: string): Promise<void> {
  if (body === null) throw new ProtocolError("BAD_INTEGRITY", "Cannot check integrity: the response has no body");
  const hashes = String(integrity).split(/[\t\n\f\r ]+/).map((item) => /^sha(\d+)-([^?]*)/i.exec(item));
  const bits = STRONGEST_FIRST.find((each) => hashes.some((hash) => hash?.[1] === each));
  if (bits === undefined) return;
  const actual = btoa(decodeLatin1(new Uint8Array(await crypto.subtle.digest(`SHA-${bits}`, body))));
  if (hashes.some((hash) => hash?.[1] === bits && plainBase64(hash[2]) === plainBase64(actual))) return;
  const message = `Cannot accept a body whose hash is sha${bits}-${actual}: integrity is ${show(integrity)}`;
  throw new ProtocolError("BAD_INTEGRITY", message);
}

/** Hashes come in both alphabets, with and without padding. */
function plainBase64(text: string): string {
  return text.replaceAll("-", "+").replaceAll("_", "/").replace(/={1,2}$/, "");
}
