// A handler may return what `fetch` gave it. By the standard that has its body decoded, under the fields that described
// it while it was not. Middleware copies a response, and options of `fetch` keep a body encoded, so the bytes must tell.
import { Countdown } from "../../../internal/clock.ts";
import { isBytes } from "../../../internal/data.ts";
import { Gatherer } from "../../../internal/gatherer.ts";
import { decompress } from "../../../internal/host/decompress.ts";
import { Deferred } from "../../../internal/promises.ts";
import { type ByteStream, knownSoon, resumed } from "../../exchange/web_body.ts";
import { listMembers } from "../../message/syntax.ts";
import { looksLikeText } from "./_text_type.ts";
import type { FieldPairs } from "./fetch_run.ts";

/** What some runtime's `fetch` undoes, and how such data starts, if it has a fixed start. */
const SIGNATURES: Readonly<Record<string, readonly number[]>> = {
  gzip: [0x1f, 0x8b],
  "x-gzip": [0x1f, 0x8b],
  zstd: [0x28, 0xb5, 0x2f, 0xfd],
  deflate: [],
  br: [],
};
/** A message from another server has at least one of these. */
const SIGNS_OF_A_SERVER = ["date", "content-length", "transfer-encoding", "connection"];
/** How long the header waits for the first bytes of the body. */
const PATIENCE = 1000;
/** A body that claims fewer bytes than this is read ahead, to see whether the claim is true. */
const MOST_PEEKED = 256 * 1024;

export type Body = Uint8Array | ByteStream | undefined;

/** Gives the body of a response that has `Content-Encoding`, and the fields that are true of it. */
export async function checkEncoding(response: Response, fields: FieldPairs): Promise<[Body, FieldPairs]> {
  const { headers, body: stream } = response;
  const codings = listMembers(headers.get("content-encoding") ?? "");
  const isFetched = Boolean(response.url);
  const mayBeDecoded = response.status !== 206 && codings.length > 0 &&
    codings.every((name) => Object.hasOwn(SIGNATURES, name)) &&
    (isFetched || SIGNS_OF_A_SERVER.some((name) => headers.has(name)));
  if (!mayBeDecoded) return [stream ? await knownSoon(stream) : undefined, fields];

  const plain = fields.filter(([name]) => name !== "content-encoding" && name !== "content-length");
  if (!stream) return [undefined, isFetched ? plain : fields];

  const length = Number(headers.get("content-length") ?? NaN);
  const { start, rest } = await peek(stream, length < MOST_PEEKED ? length + 1 : 1);
  const isWhole = rest === undefined;
  const isRelayed = isFetched || headers.has("date");
  // This tells even of a compressed file that was compressed again on its way.
  const hasOtherLength = start.length > length || (isWhole && start.length < length);
  const isDecoded = start.length === 0 && !isWhole
    ? isRelayed
    : (isRelayed && hasOtherLength) || !await isEncoded(start, isWhole, codings[codings.length - 1]);
  return [rest ?? start, isDecoded ? plain : fields];
}

/** Reads `wanted` bytes or more, unless they are slow to come. `rest` is a stream with them, if there may be others. */
async function peek(stream: ByteStream, wanted: number): Promise<{ start: Uint8Array; rest?: ByteStream }> {
  const reader = stream.getReader();
  const gatherer = new Gatherer();
  const late = new Deferred<undefined>();
  const countdown = new Countdown(() => late.resolve(undefined));
  countdown.startSteady(PATIENCE);
  try {
    while (gatherer.length < wanted) {
      const pending = reader.read();
      const result = await Promise.race([pending, late.promise]);
      const start = gatherer.bytes();
      if (result?.done) return { start };
      if (!isBytes(result?.value)) return { start, rest: resumed(start, reader, pending) };
      gatherer.add(result.value);
    }
    return { start: gatherer.bytes(), rest: resumed(gatherer.bytes(), reader) };
  } finally {
    countdown.stop();
  }
}

async function isEncoded(bytes: Uint8Array, isWhole: boolean, coding: string): Promise<boolean> {
  if (coding !== "deflate" && coding !== "br") {
    return SIGNATURES[coding].every((byte, at) => at < bytes.length ? bytes[at] === byte : !isWhole);
  }
  if (bytes.length > 16 && looksLikeText(bytes)) return false;
  let reads = 0;
  const decoder = decompress(coding, () => Promise.resolve(reads++ === 0 ? bytes : null), { frugal: true });
  try {
    await decoder.read();
    return true;
  } catch {
    return !isWhole && reads > 1; // It found nothing wrong but the end.
  } finally {
    decoder.close();
  }
}

/** The fields of a fetched response, less those about the connection that it came on (RFC 9110, section 7.6.1). */
export function endToEnd(fields: FieldPairs): FieldPairs {
  const named = fields.flatMap(([name, value]) => name === "connection" ? listMembers(value) : []);
  return fields.filter(([name]) => name !== "connection" && name !== "keep-alive" && !named.includes(name));
}
