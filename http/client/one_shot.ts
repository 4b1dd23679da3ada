// The client's main methods as functions, on one client that is made on first use.
import type { ClientResponse } from "../exchange/client_response.ts";
import { AsyncHttpClient } from "./client.ts";
import type { DownloadOptions, RequestBody, RequestOptions } from "./options.ts";

let shared: AsyncHttpClient | undefined;

export function sharedClient(): AsyncHttpClient {
  return shared ??= new AsyncHttpClient();
}

/** {@linkcode AsyncHttpClient.request} on a shared client. */
export function request(url: string | URL, options?: RequestOptions): Promise<ClientResponse> {
  return sharedClient().request(url, options);
}

/** {@linkcode AsyncHttpClient.get} on a shared client. */
export function get(url: string | URL, options?: RequestOptions): Promise<ClientResponse> {
  return sharedClient().get(url, options);
}

/** {@linkcode AsyncHttpClient.getContent} on a shared client. */
export function getContent(url: string | URL, options?: RequestOptions): Promise<string> {
  return sharedClient().getContent(url, options);
}

/** {@linkcode AsyncHttpClient.post} on a shared client. */
export function post(url: string | URL, body?: RequestBody | null, options?: RequestOptions): Promise<ClientResponse> {
  return sharedClient().post(url, body, options);
}

/** {@linkcode AsyncHttpClient.postContent} on a shared client. */
export function postContent(url: string | URL, body?: RequestBody | null, options?: RequestOptions): Promise<string> {
  return sharedClient().postContent(url, body, options);
}

/** {@linkcode AsyncHttpClient.downloadFile} on a shared client. */
export function downloadFile(url: string | URL, filename: string | URL, options?: DownloadOptions): Promise<void> {
  return sharedClient().downloadFile(url, filename, options);
}
