/** Which responses `compress` compresses, and how. */
export interface CompressOptions {
  /** A body that is known to have fewer bytes goes out as it is. Defaults to 1024. */
  minSize?: number;
  /** The codings to offer, the preferred one first. Defaults to `["br", "gzip"]`. Node 20 and Deno 2.5 have no zstd. */
  codings?: readonly ("br" | "gzip" | "deflate" | "zstd")[];
  /**
   * The media types to compress, in place of the default ones: a list such as `["text/*", "application/json"]`, or a
   * test of the type, which is in lower case and has no parameters. If the test throws, `onError` is told and the body
   * goes out as it is.
   */
  types?: readonly string[] | RegExp | ((type: string) => boolean);
}
