import type { ClientResponse } from "../exchange/client_response.ts";
import type { FieldsInit, HeaderFields } from "../message/fields.ts";
import { statusError } from "./_discarding.ts";
import { download } from "./_download.ts";
import { Pool } from "./_pool.ts";
import { sendThrough } from "./_send.ts";
import { type Call, type GivenFields, givenFields, makeCall, type Send } from "./call.ts";
import { fetchWith } from "./fetch/client_fetch.ts";
import type { ClientOptions, DownloadOptions, ProgressCallback, RequestBody, RequestOptions } from "./options.ts";
import { withBody } from "./payload.ts";
import { defaultSettings, NO_OPTIONS, overrideSettings, type Settings } from "./settings.ts";

/** The working parts of `client`, as they are now. `maxRedirects` is there only if it was given. */
export let partsOf: (client: AsyncHttpClient) => {
  prepare(url: string | URL, options: RequestOptions): Call;
  send: Send;
  maxRedirects: number | undefined;
};

/**
 * An HTTP client with a pool of connections. Any number of calls may run at once, and idle connections never keep
 * the process alive. A call resolves when the response's header has come, whatever its status.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { AsyncHttpClient, serve } from "netkit";
 *
 * const server = await serve({ port: 0 }, async (req, res) => res.end(await req.readAll()));
 * const client = new AsyncHttpClient({ timeout: 5000 });
 * const response = await client.request(server.url, { method: "POST", json: { tea: "green" } });
 * assert.deepEqual(await response.json(), { tea: "green" });
 * client.close();
 * await server.close();
 * ```
 */
export class AsyncHttpClient {
  #pool = new Pool();
  #send: Send = sendThrough(this.#pool);
  #settings: Settings;
  #given: GivenFields;
  readonly #maxRedirects: number | undefined;

  static {
    partsOf = (client) => ({
      prepare: (url, options) => client.#prepare(url, options),
      send: client.#send,
      maxRedirects: client.#maxRedirects,
    });
  }

  /** Throws `ValueError` for an option that it cannot use. */
  constructor(options: ClientOptions = {}) {
    this.#settings = overrideSettings(defaultSettings(), options);
    this.#given = givenFields(options.headers);
    this.#maxRedirects = options.maxRedirects;
  }

  /** The fields sent with every request. Changes apply to later calls. */
  get headers(): HeaderFields {
    return this.#given.fields;
  }

  set headers(headers: FieldsInit) {
    this.#given = givenFields(headers);
  }

  /** Reports on each response's body as it is read. Changes apply to later calls. */
  get onProgressChanged(): ProgressCallback | undefined {
    return this.#settings.onProgressChanged;
  }

  set onProgressChanged(callback: ProgressCallback | null | undefined) {
    this.#settings = overrideSettings(this.#settings, { onProgressChanged: callback ?? null });
  }

  /** Sends a request with any method, GET by default. */
  request(url: string | URL, options: RequestOptions = NO_OPTIONS): Promise<ClientResponse> {
    return this.#request(url, options, undefined, undefined);
  }

  /** Sends a GET. */
  get(url: string | URL, options: RequestOptions = NO_OPTIONS): Promise<ClientResponse> {
    return this.#request(url, options, "GET", undefined);
  }

  /** Sends a HEAD. */
  head(url: string | URL, options: RequestOptions = NO_OPTIONS): Promise<ClientResponse> {
    return this.#request(url, options, "HEAD", undefined);
  }

  /** Sends a DELETE. */
  delete(url: string | URL, options: RequestOptions = NO_OPTIONS): Promise<ClientResponse> {
    return this.#request(url, options, "DELETE", undefined);
  }

  /** Sends a POST. */
  post(url: string | URL, body?: RequestBody | null, options: RequestOptions = NO_OPTIONS): Promise<ClientResponse> {
    return this.#request(url, options, "POST", body);
  }

  /** Sends a PUT. */
  put(url: string | URL, body?: RequestBody | null, options: RequestOptions = NO_OPTIONS): Promise<ClientResponse> {
    return this.#request(url, options, "PUT", body);
  }

  /** Sends a PATCH. */
  patch(url: string | URL, body?: RequestBody | null, options: RequestOptions = NO_OPTIONS): Promise<ClientResponse> {
    return this.#request(url, options, "PATCH", body);
  }

  /** Sends a GET and gives the body as text. Rejects with `HttpRequestError` for a status of 400 or more. */
  getContent(url: string | URL, options: RequestOptions = NO_OPTIONS): Promise<string> {
    return this.get(url, options).then((response) => contentOf("GET", response));
  }

  /** Sends a POST and gives the body as text. Rejects with `HttpRequestError` for a status of 400 or more. */
  postContent(url: string | URL, body?: RequestBody | null, options: RequestOptions = NO_OPTIONS): Promise<string> {
    return this.post(url, body, options).then((response) => contentOf("POST", response));
  }

  /**
   * Saves a response's body, as it arrives, in a file that gets its name only once it is whole: a failure leaves an
   * existing file unharmed. Rejects with `HttpRequestError` unless the status is 2xx.
   */
  async downloadFile(url: string | URL, filename: string | URL, options: DownloadOptions = {}): Promise<void> {
    await download(this.#send, this.#prepare(url, options), filename, options.resume ?? false);
  }

  /** The standard `fetch`, with this client's settings and pool. It is bound. For an SDK, see `createFetch`. */
  readonly fetch: (input: string | URL | Request, init?: RequestInit) => Promise<Response> = (input, init) =>
    fetchWith((url, options) => this.#prepare(url, options), this.#send, input, init);

  /** Closes every connection; calls and bodies still in flight reject. Later calls open new ones. */
  close(): void {
    const pool = this.#pool;
    this.#pool = new Pool();
    this.#send = sendThrough(this.#pool);
    pool.close();
  }

  /** Does what `close` does. */
  [Symbol.dispose](): void {
    this.close();
  }

  #prepare(url: string | URL, options: RequestOptions, method?: string): Call {
    return makeCall(url, method, options, this.#settings, this.#given);
  }

  #request(
    url: string | URL,
    options: RequestOptions,
    method: string | undefined,
    body: RequestBody | null | undefined,
  ): Promise<ClientResponse> {
    try {
      return this.#send(this.#prepare(url, withBody(options, body), method));
    } catch (error) {
      return Promise.reject(error);
    }
  }
}

function contentOf(method: string, response: ClientResponse): Promise<string> {
  if (response.status >= 400) throw statusError(method, response);
  return response.text();
}
