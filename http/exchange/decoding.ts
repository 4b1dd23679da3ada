// Undoes a response's content codings (RFC 9110, section 8.4).
import { ProtocolError } from "../../errors.ts";
import { type Coding, decompress, type Decompressor } from "../../internal/host/decompress.ts";
import type { BodySource } from "../message/carrier.ts";
import type { ResponseHeader } from "../message/header.ts";
import { listMembers } from "../message/syntax.ts";

/** Each decoder holds memory, and no real server stacks more. */
const MOST_CODINGS = 5;
/** How far a coding's input may exceed twice its output, when that input is itself the output of a decoder. */
const MOST_PADDING = 256 * 1024;

/** The codings to undo, outermost first; none if any is unknown, so that the body passes through whole. */
export function codingsOf({ status, fields }: ResponseHeader): Coding[] {
  // A part of a compressed body cannot be decoded alone.
  const content = status === 206 ? undefined : fields.get("content-encoding");
  const transfer = fields.get("transfer-encoding");
  if (content === undefined && (transfer === undefined || transfer === "chunked")) return [];
  const names = [...listMembers(content), ...listMembers(transfer)]
    .filter((name) => name !== "identity" && name !== "chunked")
    .map((name) => name === "x-gzip" ? "gzip" : name);
  if (!names.every((name) => name === "gzip" || name === "deflate" || name === "br")) return [];
  if (names.length <= MOST_CODINGS) return names.reverse();
  const message = `Cannot decode a body with ${names.length} codings: the most is ${MOST_CODINGS}`;
  throw new ProtocolError("TOO_MANY_CODINGS", message);
}

/** A body with one coding undone. Nothing is decoded until it is asked for. */
export class DecodedBody implements BodySource {
  readonly #source: BodySource;
  readonly #coding: Coding;
  #decoder: Decompressor | undefined;
  #next: Uint8Array | null | undefined;
  #failure: unknown;
  #padding = 0;

  constructor(source: BodySource, coding: Coding) {
    this.#source = source;
    this.#coding = coding;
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
    this.#decoder ??= decompress(this.#coding, () => this.#readSource());
    return this.#decoder.read().then((data) => {
      this.#next = data;
      this.#padding -= 2 * (data?.length ?? 0);
    }, (error) => {
      this.#failure ??= error;
    });
  }

  cancel(reason: unknown): void {
    this.#failure ??= reason;
    this.#decoder?.close();
    this.#source.cancel(reason);
  }

  async #readSource(): Promise<Uint8Array | null> {
    for (;; await this.#source.wait()) {
      const data = this.#source.poll();
      if (data && this.#source instanceof DecodedBody) this.#countPadding(data.length);
      if (data !== undefined) return data;
    }
  }

  /** A bomb that expands to bytes which the next decoder skips gives no output, so `limits.body` would never stop it. */
  #countPadding(size: number): void {
    if ((this.#padding += size) <= MOST_PADDING) return;
    const message = `Cannot decode the ${this.#coding} body: it is far larger than what it decodes to`;
    throw new ProtocolError("BAD_COMPRESSION", message);
  }
}
