import type { RequestHeader } from "../message/header.ts";
import type { Limits } from "../message/limits.ts";
import { listHas } from "../message/syntax.ts";
import type { Pipe } from "../wire/pipe.ts";
import { PartParser } from "./_part_parser.ts";

/** HTTP/1 on one pipe: its parser, and the little that a request and its response must know of each other. */
export class Http1State {
  readonly pipe: Pipe;
  readonly parser: PartParser;
  #requestMethod = "GET";
  #owesContinue = false;

  constructor(pipe: Pipe, limits: Limits) {
    this.pipe = pipe;
    this.parser = new PartParser(pipe.inbox, limits);
  }

  /** The method of the request last written, which decides whether its response has a body. */
  get requestMethod(): string {
    return this.#requestMethod;
  }

  /** Whether the request being served waits for a 100 Continue that can still be sent. */
  get owesContinue(): boolean {
    return this.#owesContinue;
  }

  noteRequestWritten(method: string): void {
    this.#requestMethod = method;
  }

  /** RFC 9110, section 10.1.1. */
  noteRequestRead({ version, fields }: RequestHeader, hasBody: boolean): void {
    this.#owesContinue = hasBody && version === "HTTP/1.1" && listHas(fields.get("expect"), "100-continue");
  }

  /** Sends the 100 Continue that is owed, if any. */
  sendContinue(): void {
    if (!this.#owesContinue) return;
    this.#owesContinue = false;
    const { outbox } = this.pipe;
    if (outbox.closed) return;
    outbox.addByteString("HTTP/1.1 100 Continue\r\n\r\n");
    outbox.commit();
  }

  /** Another answer has taken the place of 100 Continue. */
  waiveContinue(): void {
    this.#owesContinue = false;
  }
}
