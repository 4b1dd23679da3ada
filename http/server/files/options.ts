/** Which files `serveFiles` gives, and under which URLs. */
export interface ServeFilesOptions {
  /** The URL path at which the root appears, such as `"/static"`, written without escapes. Defaults to `"/"`. */
  prefix?: string;
  /** The file that answers for its folder, or `false` for none. Defaults to `"index.html"`. */
  index?: string | false;
  /** A file inside the root that answers for the paths that have none: the page of a single-page app. */
  fallback?: string;
  /** Whether to serve files and folders whose names start with a dot. Defaults to `false`. */
  dotfiles?: boolean;
  /** Whether to send `name.br` or `name.gz` for `name` to a client that takes it. Defaults to `false`. */
  precompressed?: boolean;
  /** The `Cache-Control`, or a function from a file's path in the root, such as `"/js/app.js"`, to its own. */
  cacheControl?: string | ((path: string) => string | undefined);
}
