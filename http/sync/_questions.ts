// The worker's stand-ins for what lives on the calling thread. None may block: a callback there may make a call itself.
import { Deferred } from "../../internal/promises.ts";
import { Queue } from "../../internal/queue.ts";
import type { ClientOptions } from "../client/options.ts";
import { standIns } from "../client/stand_ins.ts";
import { CookieJar } from "../cookie/jar.ts";
import { flatFields, type HeaderFields } from "../message/fields.ts";
import { type CallEvent, type Order, packHead, type Question, replaceFields } from "./_messages.ts";

/** The questions of one call, which are answered in the order that they were asked. */
export class Questions {
  readonly #id: number;
  readonly #send: (event: CallEvent) => void;
  readonly #open = new Queue<Deferred<unknown>>();
  #ended = false;

  constructor(id: number, send: (event: CallEvent) => void) {
    this.#id = id;
    this.#send = send;
  }

  /** The options that do the asking. */
  optionsFor({ jar, lookup, hooksRequest, hooksResponse }: Order): ClientOptions {
    const id = this.#id;
    const options: ClientOptions = {};
    if (jar !== undefined) options.cookies = this.#jar(jar.cookie);
    if (lookup !== undefined) {
      options.lookup = async (hostname) => await this.#ask<string[]>({ type: "lookup", id, hostname }) ?? [];
      standIns.set(options.lookup, lookup);
    }
    if (hooksRequest) {
      options.onRequest = ({ method, url, fields, body }) =>
        this.#revise(fields, { type: "request", id, method, url, fields: flatFields(fields), isEmpty: body === "" });
    }
    if (hooksResponse) {
      options.onResponse = (response) =>
        this.#revise(response.fields, { type: "response", id, head: packHead(response) });
    }
    return options;
  }

  onAnswer(answer: unknown): void {
    this.#open.shift()?.resolve(answer);
  }

  /** From now on every answer is `undefined`. */
  end(): void {
    this.#ended = true;
    while (this.#open.length > 0) this.onAnswer(undefined);
  }

  #ask<T>(question: Question): Promise<T | undefined> {
    if (this.#ended) return Promise.resolve(undefined);
    const answer = new Deferred<unknown>();
    this.#open.push(answer);
    this.#send(question);
    return answer.promise as Promise<T | undefined>;
  }

  async #revise(fields: HeaderFields, question: Question): Promise<void> {
    const revised = await this.#ask<string[]>(question);
    if (revised !== undefined) replaceFields(fields, revised);
  }

  #jar(firstCookie: string | undefined): CookieJar {
    const id = this.#id;
    let hops = 0;
    return Object.assign(new CookieJar(), {
      get: (url: string) => hops++ === 0 ? firstCookie : this.#ask<string>({ type: "get cookie", id, url }),
      set: (value: string, url: string) => this.#send({ type: "set cookie", id, value, url }),
    });
  }
}
