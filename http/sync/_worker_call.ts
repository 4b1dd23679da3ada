import { Gatherer } from "../../internal/gatherer.ts";
import { adoptEnvironment } from "../../internal/host/worker.ts";
import { Deferred } from "../../internal/promises.ts";
import type { AsyncHttpClient } from "../client/client.ts";
import type { DownloadOptions, ProgressCallback } from "../client/options.ts";
import { CookieJar } from "../cookie/jar.ts";
import type { ClientResponse } from "../exchange/client_response.ts";
import { bodyOf } from "../exchange/reader.ts";
import { multipartFromParts } from "../form/multipart_data.ts";
import { flatFields } from "../message/fields.ts";
import { packError } from "./_errors.ts";
import { type Batch, type CallEvent, type Head, type Order, packBytes, type Reply, unpackPart } from "./_messages.ts";

/** How much of a body that has already arrived goes along with its header. */
const FIRST_BATCH = 256 * 1024;

/** One call as the worker runs it, from its start until its body has ended or been given up. */
export class WorkerCall {
  /** Whether the calling thread is waiting for a reply. */
  busy = false;

  readonly #id: number;
  readonly #send: (reply: Reply, transfer?: ArrayBuffer[]) => void;
  readonly #onEnd: () => void;
  #abort: AbortController | undefined;
  #response: ClientResponse | undefined;
  #cookie: Deferred<string | undefined> | undefined;
  /** The latest report of each kind from between two reads, when nobody was there to hear it. */
  #unheard: Record<string, CallEvent> = {};
  #cancelled = false;

  constructor(id: number, send: (reply: Reply, transfer?: ArrayBuffer[]) => void, onEnd: () => void) {
    this.#id = id;
    this.#send = send;
    this.#onEnd = onEnd;
  }

  start(client: AsyncHttpClient, order: Order): void {
    this.#answer(async (transfer) => {
      const { action, url, filename = "" } = order;
      const options = this.#optionsOf(order);
      if (action === "downloadFile") return await client.downloadFile(url, filename, options);
      if (action === "getContent") return await client.getContent(url, options);
      if (action === "postContent") return await client.postContent(url, null, options);
      return await this.#head(await client.request(url, options), order, transfer);
    });
  }

  read(atLeast: number): void {
    for (const event of Object.values(this.#unheard)) this.#send(event);
    this.#unheard = {};
    this.#answer((transfer) => this.#batch(this.#response as ClientResponse, atLeast, transfer));
  }

  onCookie(cookie: string | undefined): void {
    this.#cookie?.resolve(cookie);
  }

  /** If the calling thread is waiting, it still gets its reply, once everything has been cleaned up. */
  cancel(): void {
    this.#cancelled = true;
    if (this.#response === undefined) this.#abort?.abort();
    this.onCookie(undefined);
    this.#end();
  }

  async #answer(work: (transfer: ArrayBuffer[]) => Promise<unknown>): Promise<void> {
    const id = this.#id;
    const transfer: ArrayBuffer[] = [];
    this.busy = true;
    try {
      this.#send({ type: "done", id, result: await work(transfer) }, transfer);
      if (this.#response === undefined || this.#cancelled) this.#end();
    } catch (error) {
      this.#send({ type: "failed", id, error: packError(error) });
      this.#end();
    }
    this.busy = false;
  }

  #end(): void {
    this.#response?.close();
    this.#response = undefined;
    this.#onEnd();
  }

  #optionsOf({ options, parts, environment, jar, reportsDownload, reportsUpload }: Order): DownloadOptions {
    if (environment !== undefined) adoptEnvironment(environment);
    if (parts !== undefined) options.multipart = multipartFromParts(parts.map(unpackPart));
    if (jar !== undefined) options.cookies = this.#remoteJar(jar.cookie);
    if (reportsDownload) options.onProgressChanged = this.#reporter("download");
    if (reportsUpload) options.onUploadProgress = this.#reporter("upload");
    // Only a callback can cancel a call before its response has come.
    if (jar || reportsDownload || reportsUpload) options.signal = (this.#abort = new AbortController()).signal;
    return options;
  }

  #reporter(type: "download" | "upload"): ProgressCallback {
    return (...report) => {
      const event = { type, id: this.#id, report };
      if (this.busy) this.#send(event);
      else this.#unheard[type] = event;
    };
  }

  /** Stands in for the caller's jar. It must not block on a question: the jar's predicate may make a call itself. */
  #remoteJar(firstCookie: string | undefined): CookieJar {
    const id = this.#id;
    let hops = 0;
    return Object.assign(new CookieJar(), {
      get: (url: string) => {
        if (hops++ === 0 || this.#cancelled) return firstCookie;
        this.#send({ type: "get cookie", id, url });
        return (this.#cookie = new Deferred()).promise;
      },
      set: (value: string, url: string) => this.#send({ type: "set cookie", id, value, url }),
    });
  }

  async #head(response: ClientResponse, { reportsDownload }: Order, transfer: ArrayBuffer[]): Promise<Head> {
    const { status, reason, version, url, decoded } = this.#response = response;
    const { arriving, length = 0 } = bodyOf(response).inlet.body;
    // Reading ahead must neither wait for the server nor report progress that the caller has not asked to make.
    const batch = await this.#batch(response, !arriving && !reportsDownload ? FIRST_BATCH : 0, transfer, true);
    const fields = flatFields(response.fields);
    return { status, reason, version, fields, url, decoded, length: decoded ? 0 : length, batch };
  }

  /** A failure is kept for the next read if there is something else to deliver first. */
  async #batch(response: ClientResponse, atLeast: number, transfer: ArrayBuffer[], withHead = false): Promise<Batch> {
    const gatherer = new Gatherer();
    let ended = false;
    try {
      while (!ended && gatherer.length < atLeast) {
        const piece = await response.read();
        if (piece !== null) gatherer.add(piece);
        ended = piece === null || (response.ended && bodyOf(response).failure === undefined);
      }
    } catch (error) {
      if (gatherer.length === 0 && !withHead) throw error;
    }
    const { extensions, trailers } = response.metadata;
    if (ended) this.#end();
    return {
      data: gatherer.length === 0 ? undefined : packBytes(gatherer.bytes(), transfer),
      ended,
      metadata: extensions.length + trailers.size === 0 ? undefined : { extensions, trailers: flatFields(trailers) },
    };
  }
}
