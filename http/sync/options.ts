import type { ClientOptions, DownloadOptions, RequestOptions } from "../client/options.ts";
import type { MultipartData } from "../form/multipart_data.ts";

/** What a blocking request can carry. Text goes as UTF-8. A form cannot hold a `Blob`; `addFiles` sends files. */
export type SyncRequestBody = string | ArrayBufferView | ArrayBuffer | URLSearchParams | FormData | MultipartData;

/** Settings of a blocking client: those of the async one, less `transport`. */
export type SyncClientOptions = Omit<ClientOptions, "transport">;

/** Settings of one blocking request: those of an async one, less `transport`, `signal` and streamed bodies. */
export interface SyncRequestOptions extends Omit<RequestOptions, "transport" | "signal" | "body" | "trailers"> {
  /** The body. A form brings its `Content-Type`; text and bytes bring none. */
  body?: SyncRequestBody | null;
}

/** Settings of the blocking `downloadFile`. */
export interface SyncDownloadOptions extends SyncRequestOptions, Pick<DownloadOptions, "resume"> {}
