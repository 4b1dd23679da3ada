import { captureContext, type Context } from "../../internal/host/context.ts";
import { handled } from "../../internal/promises.ts";
import { type Call, heldBody } from "../client/call.ts";
import { hookedRequest } from "../client/hooks.ts";
import { flatFields, HeaderFields } from "../message/fields.ts";
import { type Bridge, nextId } from "./_bridge.ts";
import { type Batch, type CallEvent, type Order, type Question, replaceFields, unpackHead } from "./_messages.ts";
import { asyncOnly } from "./_order.ts";
import type { SyncClientOptions } from "./options.ts";

/** One call as the calling thread sees it. Its callbacks and its cookie jar run here, while the thread waits. */
export class RemoteCall {
  readonly #id = nextId();
  readonly #bridge: Bridge;
  readonly #settings: Call["settings"];
  readonly #onUploadProgress: Call["onUploadProgress"];
  /** For `onRequest` only, so that a response does not keep it. */
  readonly #body: string | Uint8Array | undefined;
  /** For reports on the body, which may be read in another context than the call was made in. */
  readonly #context: Context | undefined;

  constructor(bridge: Bridge, call: Call) {
    const { settings, onUploadProgress } = call;
    this.#bridge = bridge;
    this.#settings = settings;
    this.#onUploadProgress = onUploadProgress;
    this.#body = settings.onRequest && heldBody(call);
    this.#context = settings.onProgressChanged && captureContext();
  }

  start<T>(client: number, order: Order, transfer: ArrayBuffer[]): T {
    return this.#bridge.ask({ type: "start", id: this.#id, client, order }, (event) => this.#handle(event), transfer);
  }

  /** Has the worker give up the body when this object is collected. */
  cancelWhenCollected(): void {
    this.#bridge.tellWhenCollected(this, { type: "cancel", id: this.#id });
  }

  /** Gives `atLeast` bytes or more, unless the body ends or fails first. */
  read(atLeast: number): Batch {
    const batch = this.#bridge.ask<Batch>({ type: "read", id: this.#id, atLeast }, (event) => this.#handle(event));
    if (batch.ended) this.#bridge.forget(this);
    return batch;
  }

  cancel(): void {
    this.#bridge.forget(this);
    this.#bridge.tell({ type: "cancel", id: this.#id });
  }

  #handle(event: CallEvent): void {
    const { cookies, onProgressChanged } = this.#settings;
    const onUploadProgress = this.#onUploadProgress;
    switch (event.type) {
      case "download":
        return this.#context?.run(() => onProgressChanged?.(...event.report));
      case "upload":
        return onUploadProgress?.(...event.report);
      case "set cookie":
        return void cookies?.set(event.value, event.url);
      default:
        return this.#bridge.tell({ type: "answer", id: this.#id, answer: this.#answer(event) });
    }
  }

  #answer(question: Question): unknown {
    const { cookies, lookup, onRequest, onResponse } = this.#settings;
    switch (question.type) {
      case "get cookie":
        return cookies?.get(question.url);
      case "lookup":
        return refusePromise("lookup", lookup?.(question.hostname));
      case "request": {
        const fields = replaceFields(new HeaderFields(), question.fields);
        const body = question.isEmpty ? "" : this.#body;
        refusePromise("onRequest", onRequest?.(hookedRequest(question.method, question.url, fields, body)));
        return flatFields(fields);
      }
      case "response": {
        const head = unpackHead(question.head);
        refusePromise("onResponse", (onResponse as SyncClientOptions["onResponse"])?.(head));
        return flatFields(head.fields);
      }
    }
  }
}

function refusePromise(callback: string, result: unknown): unknown {
  if (typeof Object(result).then !== "function") return result;
  handled(Promise.resolve(result));
  throw asyncOnly(`a promise from ${callback}`, "a function that is not async");
}
