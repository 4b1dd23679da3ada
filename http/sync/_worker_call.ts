import { Gatherer } from "../../internal/gatherer.ts";
import { adoptEnvironment } from "../../internal/host/worker.ts";
import type { AsyncHttpClient } from "../client/client.ts";
import type { DownloadOptions, ProgressCallback } from "../client/options.ts";
import type { ClientResponse } from "../exchange/client_response.ts";
import { bodyOf } from "../exchange/reader.ts";
import { multipartFromParts } from "../form/multipart_data.ts";
import { flatFields } from "../message/fields.ts";
import { packError } from "./_errors.ts";
import {
  type Batch,
  type CallEvent,
  type Opening,
  type Order,
  packBytes,
  packHead,
  type Reply,
  unpackPart,
} from "./_messages.ts";
import { Questions } from "./_questions.ts";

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
  #questions: Questions | undefined;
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
      return await this.#open(await client.request(url, options), order, transfer);
    });
  }

  read(atLeast: number): void {
    for (const event of Object.values(this.#unheard)) this.#send(event);
    this.#unheard = {};
    this.#answer((transfer) => this.#batch(this.#response as ClientResponse, atLeast, transfer));
  }

  onAnswer(answer: unknown): void {
    this.#questions?.onAnswer(answer);
  }

  /** If the calling thread is waiting, it still gets its reply, once everything has been cleaned up. */
  cancel(): void {
    this.#cancelled = true;
    if (this.#response === undefined) this.#abort?.abort();
    this.#questions?.end();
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

  #optionsOf(order: Order): DownloadOptions {
    const { options, parts, environment, reportsDownload, reportsUpload } = order;
    if (environment !== undefined) adoptEnvironment(environment);
    if (parts !== undefined) options.multipart = multipartFromParts(parts.map(unpackPart));
    const asks = order.jar !== undefined || order.lookup !== undefined || order.hooksRequest || order.hooksResponse;
    if (asks) Object.assign(options, (this.#questions = new Questions(this.#id, this.#send)).optionsFor(order));
    if (reportsDownload) options.onProgressChanged = this.#reporter("download");
    if (reportsUpload) options.onUploadProgress = this.#reporter("upload");
    // Only a callback can cancel a call before its response has come.
    if (asks || reportsDownload || reportsUpload) options.signal = (this.#abort = new AbortController()).signal;
    return options;
  }

  #reporter(type: "download" | "upload"): ProgressCallback {
    return (...report) => {
      const event = { type, id: this.#id, report };
      if (this.busy) this.#send(event);
      else this.#unheard[type] = event;
    };
  }

  async #open(response: ClientResponse, { reportsDownload }: Order, transfer: ArrayBuffer[]): Promise<Opening> {
    this.#response = response;
    const { arriving, length = 0 } = bodyOf(response).inlet.body;
    // Reading ahead must neither wait for the server nor report progress that the caller has not asked to make.
    const batch = await this.#batch(response, !arriving && !reportsDownload ? FIRST_BATCH : 0, transfer, true);
    return { head: packHead(response), length: response.decoded ? 0 : length, batch };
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
