import type { Call } from "../client/call.ts";
import { type Bridge, nextId } from "./_bridge.ts";
import type { Batch, CallEvent, Order } from "./_messages.ts";

/** One call as the calling thread sees it. Its callbacks and its cookie jar run here, while the thread waits. */
export class RemoteCall {
  readonly #id = nextId();
  readonly #bridge: Bridge;
  readonly #settings: Call["settings"];
  readonly #onUploadProgress: Call["onUploadProgress"];

  constructor(bridge: Bridge, { settings, onUploadProgress }: Call) {
    this.#bridge = bridge;
    this.#settings = settings;
    this.#onUploadProgress = onUploadProgress;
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
        return onProgressChanged?.(...event.report);
      case "upload":
        return onUploadProgress?.(...event.report);
      case "set cookie":
        return void cookies?.set(event.value, event.url);
      case "get cookie":
        return this.#bridge.tell({ type: "cookie", id: this.#id, cookie: cookies?.get(event.url) });
    }
  }
}
