import { Deferred, handled } from "../../internal/promises.ts";
import { Queue } from "../../internal/queue.ts";
import type { WebSocketMessage } from "./types.ts";

const MOST_MESSAGES = 1024;
/** In bytes, or in characters of text. The message that passes it still gets in, whatever its size. */
const MOST_LENGTH = 2 ** 20;

export type Delivery = IteratorResult<WebSocketMessage, undefined>;

/** The messages that wait for the program, or the calls of `next` that wait for a message. */
export class Mailbox {
  #messages = new Queue<WebSocketMessage>();
  readonly #takers = new Queue<Deferred<Delivery>>();
  #length = 0;
  #hasReader = false;
  #refusing = false;
  #ended = false;
  #error: unknown;

  get full(): boolean {
    return !this.#refusing && (this.#messages.length >= MOST_MESSAGES || this.#length >= MOST_LENGTH);
  }

  /** Whether the program is done with every message so far: it has asked for another, or is not reading at all. */
  get caughtUp(): boolean {
    return this.#messages.length === 0 && (this.#takers.length > 0 || !this.#hasReader);
  }

  put(message: WebSocketMessage): void {
    if (this.#refusing) return;
    const taker = this.#takers.shift();
    if (taker !== undefined) return taker.resolve({ done: false, value: message });
    this.#messages.push(message);
    this.#length += message.length;
  }

  take(): Promise<Delivery> {
    this.#hasReader = true;
    const message = this.#messages.shift();
    if (message !== undefined) {
      this.#length -= message.length;
      return Promise.resolve({ done: false, value: message });
    }
    const taker = new Deferred<Delivery>();
    if (this.#ended) this.#tellEnd(taker);
    else this.#takers.push(taker);
    return taker.promise;
  }

  /** Drops all later messages, so that what is delivered has no gap. */
  refuse(): void {
    this.#refusing = true;
  }

  /** Ends the iteration after the messages that are waiting: with `error`, once, if there is one. */
  end(error: unknown): void {
    if (this.#ended) return;
    this.#ended = this.#refusing = true;
    this.#error = error;
    for (let taker; (taker = this.#takers.shift());) this.#tellEnd(taker);
  }

  /** Ends the iteration now: the program wants no more. */
  abandon(): void {
    this.end(undefined);
    this.#messages = new Queue();
    this.#error = undefined;
  }

  #tellEnd(taker: Deferred<Delivery>): void {
    if (this.#error === undefined) taker.resolve({ done: true, value: undefined });
    else {
      handled(taker.promise); // The program may be awaiting something else, such as a send.
      taker.reject(this.#error);
    }
    this.#error = undefined;
  }
}
