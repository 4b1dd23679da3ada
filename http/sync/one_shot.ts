// The client's main methods as functions, on one client that is made on first use.
import { HttpClient } from "./client.ts";
import type { SyncDownloadOptions, SyncRequestBody, SyncRequestOptions } from "./options.ts";
import type { SyncResponse } from "./response.ts";

let shared: HttpClient | undefined;

function sharedClient(): HttpClient {
  return shared ??= new HttpClient();
}

/** {@linkcode HttpClient.request} on a shared client. */
export function request(url: string | URL, options?: SyncRequestOptions): SyncResponse {
  return sharedClient().request(url, options);
}

/** {@linkcode HttpClient.get} on a shared client. */
export function get(url: string | URL, options?: SyncRequestOptions): SyncResponse {
  return sharedClient().get(url, options);
}

/** {@linkcode HttpClient.getContent} on a shared client. */
export function getContent(url: string | URL, options?: SyncRequestOptions): string {
  return sharedClient().getContent(url, options);
}

/** {@linkcode HttpClient.post} on a shared client. */
export function post(url: string | URL, body?: SyncRequestBody | null, options?: SyncRequestOptions): SyncResponse {
  return sharedClient().post(url, body, options);
}

/** {@linkcode HttpClient.postContent} on a shared client. */
export function postContent(url: string | URL, body?: SyncRequestBody | null, options?: SyncRequestOptions): string {
  return sharedClient().postContent(url, body, options);
}

/** {@linkcode HttpClient.downloadFile} on a shared client. */
export function downloadFile(url: string | URL, filename: string | URL, options?: SyncDownloadOptions): void {
  sharedClient().downloadFile(url, filename, options);
}
