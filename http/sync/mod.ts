/**
 * The blocking HTTP client, for scripts, build tools and code that cannot await. The I/O runs on one worker thread,
 * which starts at the first call and never keeps the process alive. Errors, `CookieJar` and `MultipartData` are those
 * of `netkit`.
 *
 * @example
 * ```ts no-run
 * import { getContent } from "netkit/http/sync";
 *
 * console.log(getContent("https://example.com/"));
 * ```
 *
 * @module
 */

export { HttpClient } from "./client.ts";
export { downloadFile, get, getContent, post, postContent, request } from "./one_shot.ts";
export type {
  SyncClientOptions,
  SyncDownloadOptions,
  SyncRequestBody,
  SyncRequestOptions,
  SyncResponseHead,
} from "./options.ts";
export { SyncResponse } from "./response.ts";
