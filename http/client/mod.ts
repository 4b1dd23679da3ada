export { AsyncHttpClient } from "./client.ts";
export { createFetch } from "./fetch/create_fetch.ts";
export { downloadFile, get, getContent, post, postContent, request } from "./one_shot.ts";
export {
  type ClientOptions,
  type ContentCoding,
  defUserAgent,
  type DownloadOptions,
  type HookedRequest,
  type Login,
  type ProgressCallback,
  type ProxyOption,
  type RequestBody,
  type RequestOptions,
  type RetryOptions,
} from "./options.ts";
