export { AsyncHttpClient } from "./client.ts";
export { type Cookie, CookieJar, type CookieJarOptions } from "./cookie_jar.ts";
export { type MultipartContent, MultipartData, type MultipartEntries } from "./multipart_data.ts";
export { downloadFile, get, getContent, post, postContent, request } from "./one_shot.ts";
export {
  type ClientOptions,
  defUserAgent,
  type DownloadOptions,
  type ProgressCallback,
  type ProxyOption,
  type RequestBody,
  type RequestOptions,
} from "./options.ts";
