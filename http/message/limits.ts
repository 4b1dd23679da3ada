import { checkCount, withDefaults } from "../../internal/checks.ts";

/** How much of a peer's message is accepted. Sizes are in bytes, and `Infinity` lifts a limit. */
export interface HttpLimits {
  /** The request line or status line. Defaults to 8 KiB; a server answers 414. */
  startLine?: number;
  /** All the header's field lines together. Defaults to 64 KiB; a server answers 431. */
  header?: number;
  /** The number of header fields, or of trailers. Defaults to 256; a server answers 431. */
  fields?: number;
  /** One chunk's size line, with its extensions. Defaults to 1 KiB; a server answers 413. */
  chunkHeader?: number;
  /** All the trailers together. Defaults to 8 KiB; a server answers 431. */
  trailers?: number;
  /**
   * A body gathered in memory, after decompression. Defaults to 16 MiB for a request, where a server answers 413,
   * and to 256 MiB for a response. A body read as a stream has no limit.
   */
  body?: number;
}

/** Every limit but `body`, whose default depends on the kind of message. */
export type Limits = Readonly<Required<Omit<HttpLimits, "body">> & Pick<HttpLimits, "body">>;

const DEFAULT_LIMITS: Limits = {
  startLine: 8192,
  header: 65536,
  fields: 256,
  chunkHeader: 1024,
  trailers: 8192,
  body: undefined,
};

export function resolveLimits(given: HttpLimits | undefined): Limits {
  return withDefaults("limits", DEFAULT_LIMITS, given, checkCount);
}
