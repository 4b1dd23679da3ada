import { absolutePath } from "../../internal/host/files.ts";
import { type Call, type GivenFields, givenFields, makeCall } from "../client/call.ts";
import type { ProgressCallback } from "../client/options.ts";
import { withBody } from "../client/payload.ts";
import { defaultSettings, overrideSettings, type Settings } from "../client/settings.ts";
import type { FieldsInit, HeaderFields } from "../message/fields.ts";
import { type Bridge, nextId, sharedBridge } from "./_bridge.ts";
import type { Opening, Order } from "./_messages.ts";
import { checkPermissions, makeOrder, type PlainProxy, plainProxy, refuseAsyncOptions } from "./_order.ts";
import { RemoteBody } from "./_remote_body.ts";
import { RemoteCall } from "./_remote_call.ts";
import type { SyncClientOptions, SyncDownloadOptions, SyncRequestBody, SyncRequestOptions } from "./options.ts";
import { makeResponse, type SyncResponse } from "./response.ts";

/**
 * An HTTP client whose calls block the thread: `AsyncHttpClient` without promises. A call returns when the
 * response's header has come, whatever its status. Nothing else runs on the thread meanwhile, so a call to a server
 * on the same thread cannot finish.
 *
 * @example
 * ```ts no-run
 * import { HttpClient } from "netkit/http/sync";
 *
 * const client = new HttpClient({ timeout: 5000 });
 * const response = client.get("https://example.com/");
 * console.log(response.status, response.text());
 * client.close();
 * ```
 */
export class HttpClient {
  readonly #id = nextId();
  readonly #proxy: PlainProxy;
  #settings: Settings;
  #given: GivenFields;
  /** The worker that holds this client's connections, once it has made a call. */
  #bridge: Bridge | undefined;

  /** Throws `ValueError` for an option that it cannot use. */
  constructor(options: SyncClientOptions = {}) {
    refuseAsyncOptions(options);
    this.#settings = overrideSettings(defaultSettings(), options);
    this.#given = givenFields(options.headers);
    this.#proxy = plainProxy(options.proxy);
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
  request(url: string | URL, options: SyncRequestOptions = {}): SyncResponse {
    return this.#request(url, options, undefined);
  }

  /** Sends a GET. */
  get(url: string | URL, options: SyncRequestOptions = {}): SyncResponse {
    return this.#request(url, options, "GET");
  }

  /** Sends a HEAD. */
  head(url: string | URL, options: SyncRequestOptions = {}): SyncResponse {
    return this.#request(url, options, "HEAD");
  }

  /** Sends a DELETE. */
  delete(url: string | URL, options: SyncRequestOptions = {}): SyncResponse {
    return this.#request(url, options, "DELETE");
  }

  /** Sends a POST. */
  post(url: string | URL, body?: SyncRequestBody | null, options: SyncRequestOptions = {}): SyncResponse {
    return this.#request(url, withBody(options, body), "POST");
  }

  /** Sends a PUT. */
  put(url: string | URL, body?: SyncRequestBody | null, options: SyncRequestOptions = {}): SyncResponse {
    return this.#request(url, withBody(options, body), "PUT");
  }

  /** Sends a PATCH. */
  patch(url: string | URL, body?: SyncRequestBody | null, options: SyncRequestOptions = {}): SyncResponse {
    return this.#request(url, withBody(options, body), "PATCH");
  }

  /** Sends a GET and gives the body as text. Throws `HttpRequestError` for a status of 400 or more. */
  getContent(url: string | URL, options: SyncRequestOptions = {}): string {
    return this.#run<string>("getContent", this.#prepare(url, options, "GET"), options).result;
  }

  /** Sends a POST and gives the body as text. Throws `HttpRequestError` for a status of 400 or more. */
  postContent(url: string | URL, body?: SyncRequestBody | null, options: SyncRequestOptions = {}): string {
    const whole = withBody(options, body);
    return this.#run<string>("postContent", this.#prepare(url, whole, "POST"), whole).result;
  }

  /**
   * Saves a response's body, as it arrives, in a file that gets its name only once it is whole: a failure leaves an
   * existing file unharmed. Throws `HttpRequestError` unless the status is 2xx.
   */
  downloadFile(url: string | URL, filename: string | URL, options: SyncDownloadOptions = {}): void {
    this.#run("downloadFile", this.#prepare(url, options, undefined), options, absolutePath(filename));
  }

  /** Closes every connection; bodies still in flight throw when read. Later calls open new ones. */
  close(): void {
    this.#bridge?.tell({ type: "close client", client: this.#id });
  }

  /** Does what `close` does. */
  [Symbol.dispose](): void {
    this.close();
  }

  #prepare(url: string | URL, options: SyncRequestOptions, method: string | undefined): Call {
    refuseAsyncOptions(options);
    return makeCall(url, method, options, this.#settings, this.#given);
  }

  #request(url: string | URL, options: SyncRequestOptions, method: string | undefined): SyncResponse {
    const call = this.#prepare(url, options, method);
    const { remote, result } = this.#run<Opening>("request", call, options);
    return makeResponse(result.head, new RemoteBody(remote, result, call.settings.limits.body));
  }

  #run<T>(
    action: Order["action"],
    call: Call,
    options: SyncDownloadOptions,
    filename?: string,
  ): { remote: RemoteCall; result: T } {
    const proxy = options.proxy === undefined ? this.#proxy : plainProxy(options.proxy);
    const transfer: ArrayBuffer[] = [];
    const order = { ...makeOrder(action, call, options, proxy, transfer), filename };
    checkPermissions(order);
    const bridge = sharedBridge();
    bridge.shareTrust();
    if (bridge !== this.#bridge) bridge.tellWhenCollected(this, { type: "forget client", client: this.#id });
    this.#bridge = bridge;
    const remote = new RemoteCall(bridge, call);
    return { remote, result: remote.start<T>(this.#id, order, transfer) };
  }
}
