// Undoes a message's content codings (RFC 9110, section 8.4).
import { HttpError, ProtocolError, ValueError } from "../../errors.ts";
import { badOption } from "../../internal/checks.ts";
import { Gatherer } from "../../internal/gatherer.ts";
import { type Coding, decompress, type Decompressor, hasZstd } from "../../internal/host/decompress.ts";
import { show } from "../../internal/show.ts";
import type { BodySource } from "../message/carrier.ts";
import { requestFault } from "../message/fault.ts";
import type { ResponseHeader } from "../message/header.ts";
import { listMembers } from "../message/syntax.ts";

export type { Coding };

/** What every runtime can decode. */
export const DEFAULT_CODINGS: readonly Coding[] = ["gzip", "deflate", "br"];

/** Each decoder holds memory, and no real sender stacks more. */
const MOST_CODINGS = 5;

/** Checks the `codings` option, and gives a copy without repeats. */
export function checkCodings(given: unknown): readonly Coding[] {
  if (!Array.isArray(given)) throw badOption("codings", given, 'a list such as ["gzip", "zstd"]');
  for (const name of given) {
    if (name !== "zstd" && !DEFAULT_CODINGS.includes(name)) {
      throw badOption("one of codings", name, '"gzip", "deflate", "br" or "zstd"');
    }
  }
  if (!given.includes("zstd") || hasZstd()) return [...new Set(given)];
  const message = 'Cannot use "zstd" as one of codings: this runtime has none, though its later versions do';
  throw new ValueError("UNSUPPORTED_OPTION", message);
}

/** The codings to undo, outermost first; none if any is not `accepted`, so that the body passes through whole. */
export function codingsOf({ status, fields }: ResponseHeader, accepted: readonly Coding[] = DEFAULT_CODINGS): Coding[] {
  // A part of a compressed body cannot be decoded alone.
  const content = status === 206 ? undefined : fields.get("content-encoding");
  const transfer = fields.get("transfer-encoding");
  if (content === undefined && (transfer === undefined || transfer === "chunked")) return [];
  const [inner, outer] = [namesIn(content), namesIn(transfer)];
  // Accept-Encoding has no say in transfer codings.
  if (!areAll(inner, accepted) || !areAll(outer, [...DEFAULT_CODINGS, ...accepted])) return [];
  return outermostFirst([...inner, ...outer]);
}

/** The transfer codings alone, outermost first. They are no part of the content, so an unknown one is an error. */
export function transferCodingsOf({ fields }: ResponseHeader): Coding[] {
  const transfer = fields.get("transfer-encoding");
  const names = namesIn(transfer);
  if (areAll(names, DEFAULT_CODINGS)) return outermostFirst(names);
  const message = `Cannot undo Transfer-Encoding ${show(transfer)}: expected chunked, gzip, deflate or br`;
  throw new ProtocolError("UNSUPPORTED_TRANSFER_ENCODING", message);
}

/** Decodes a request's whole body, to at most `limit` bytes at every stage. Whatever is wrong is an `HttpError`. */
export async function decodeRequestBody(
  bytes: Uint8Array,
  contentEncoding: string,
  limit: number,
): Promise<Uint8Array> {
  const names = namesIn(contentEncoding);
  if (!areAll(names, DEFAULT_CODINGS)) {
    const message = `Cannot read a body with Content-Encoding ${show(contentEncoding)}: expected gzip, deflate or br`;
    const fields = { "Accept-Encoding": DEFAULT_CODINGS.join(", ") }; // RFC 9110, section 12.5.3.
    throw new HttpError(415, message, { code: "UNKNOWN_CONTENT_ENCODING", fields });
  }
  try {
    for (const coding of outermostFirst(names)) bytes = await decodeWhole(bytes, coding, limit);
    return bytes;
  } catch (error) {
    if (!(error instanceof ProtocolError) || error instanceof HttpError) throw error;
    throw requestFault(error.code === "TOO_MANY_CODINGS" ? 415 : 400, error.code, error.message, error.cause);
  }
}

async function decodeWhole(bytes: Uint8Array, coding: Coding, limit: number): Promise<Uint8Array> {
  const unread = [bytes];
  const decoder = decompress(coding, () => Promise.resolve(unread.pop() ?? null), { frugal: true });
  const whole = new Gatherer();
  for (let piece; (piece = await decoder.read()) !== null; whole.add(piece)) {
    if (whole.length + piece.length <= limit) continue;
    decoder.close();
    const message = `Cannot gather a body that decodes to more than ${limit} bytes (limits.body)`;
    throw requestFault(413, "BODY_TOO_LARGE", message);
  }
  return whole.bytes();
}

function namesIn(list: string | undefined): string[] {
  return listMembers(list)
    .filter((name) => name !== "identity" && name !== "chunked")
    .map((name) => name === "x-gzip" ? "gzip" : name);
}

function areAll(names: string[], codings: readonly Coding[]): names is Coding[] {
  return names.every((name) => codings.includes(name as Coding));
}

function outermostFirst(codings: Coding[]): Coding[] {
  if (codings.length <= MOST_CODINGS) return codings.reverse();
  const message = `Cannot decode a body with ${codings.length} codings: the most is ${MOST_CODINGS}`;
  throw new ProtocolError("TOO_MANY_CODINGS", message);
}

/** A body with one coding undone. Nothing is decoded until it is asked for. */
export class DecodedBody implements BodySource {
  readonly #source: BodySource;
  readonly #decoder: Decompressor;
  #next: Uint8Array | null | undefined;
  #failure: unknown;

  /** `lenient` takes gzip that lacks its trailer. */
  constructor(source: BodySource, coding: Coding, lenient = false) {
    this.#source = source;
    this.#decoder = decompress(coding, () => this.#readSource(), { lenient, frugal: source instanceof DecodedBody });
  }

  get ended(): boolean {
    return this.#next === null;
  }

  poll(): Uint8Array | null | undefined {
    if (this.#failure !== undefined) throw this.#failure;
    const next = this.#next;
    if (next !== null) this.#next = undefined;
    return next;
  }

  wait(): Promise<void> {
    return this.#decoder.read().then((data) => {
      this.#next = data;
    }, (error) => {
      this.#failure ??= error;
    });
  }

  cancel(reason: unknown): void {
    this.#failure ??= reason;
    this.#decoder.close();
    this.#source.cancel(reason);
  }

  async #readSource(): Promise<Uint8Array | null> {
    for (;; await this.#source.wait()) {
      const data = this.#source.poll();
      if (data !== undefined) return data;
    }
  }
}
