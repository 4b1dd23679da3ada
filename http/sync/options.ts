import type { ClientOptions, DownloadOptions, RequestOptions } from "../client/options.ts";
import type { ClientResponse } from "../exchange/client_response.ts";
import type { MultipartData } from "../form/multipart_data.ts";

/** What a blocking request can carry. Text goes as UTF-8. A form cannot hold a `Blob`; `addFiles` sends files. */
export type SyncRequestBody = string | ArrayBufferView | ArrayBuffer | URLSearchParams | FormData | MultipartData;

/** What the blocking client's `onResponse` is given: a response without its body. */
export type SyncResponseHead = Pick<
  ClientResponse,
  | "header"
  | "status"
  | "reason"
  | "ok"
  | "version"
  | "fields"
  | "headers"
  | "url"
  | "decoded"
  | "protocol"
  | "remoteAddress"
  | "peerCertificate"
  | "timings"
>;

/** Settings of a blocking client: those of the async one, less `transport`. No callback may give a promise. */
export type SyncClientOptions = Omit<ClientOptions, "transport" | "onResponse"> & {
  /** Called with each response of a call, before the client acts on it. */
  // Typed as a method, so that a `ClientOptions` is still accepted.
  onResponse?: { hook(response: SyncResponseHead): unknown }["hook"] | null;
};

/** Settings of one blocking request: those of an async one, less `transport`, `signal` and streamed bodies. */
export interface SyncRequestOptions
  extends SyncClientOptions, Omit<RequestOptions, keyof ClientOptions | "signal" | "body" | "trailers"> {
  /** The body. A form brings its `Content-Type`; text and bytes bring none. */
  body?: SyncRequestBody | null;
}

/** Settings of the blocking `downloadFile`. */
export interface SyncDownloadOptions extends SyncRequestOptions, Pick<DownloadOptions, "resume"> {}
