import { ProtocolError } from "../../../errors.ts";
import { Gatherer } from "../../../internal/gatherer.ts";
import { CR, LF } from "../../message/syntax.ts";
import type { IncomingEvent } from "./types.ts";

/** Turns the bytes of an event stream into events (HTML, section 9.2.6), however they are split, in linear time. */
export class EventParser {
  readonly #maxEventSize: number;
  readonly #decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  /** The start of a line whose end has not come. */
  #partial: Gatherer | undefined;
  #isFirstLine = true;
  #endedInCr = false;
  #size = 0;
  #data: string[] = [];
  #name = "";
  #id = "";
  #lastEventId = "";
  #retry: number | undefined;

  constructor(maxEventSize: number) {
    this.#maxEventSize = maxEventSize;
  }

  /** An id counts only once its event is whole. */
  get lastEventId(): string {
    return this.#lastEventId;
  }

  get retry(): number | undefined {
    return this.#retry;
  }

  /** Yields the events that `bytes` complete. */
  *push(bytes: Uint8Array): Generator<IncomingEvent, void, undefined> {
    if (bytes.length === 0) return;
    let start = this.#endedInCr && bytes[0] === LF ? 1 : 0;
    this.#endedInCr = bytes[bytes.length - 1] === CR;
    // Each is looked for again only once it has been passed, since a stream may have none of one kind.
    let [cr, lf] = [-1, -1];
    while (start < bytes.length) {
      if (cr < start) cr = find(bytes, CR, start);
      if (lf < start) lf = find(bytes, LF, start);
      const end = Math.min(cr, lf);
      let line = bytes.subarray(start, end);
      this.#checkSize((this.#partial?.length ?? 0) + line.length);
      // The bytes count as lent, since the source may use its buffer again.
      if (end === bytes.length) return (this.#partial ??= new Gatherer()).add(line, true);
      if (this.#partial !== undefined) {
        this.#partial.add(line);
        line = this.#partial.bytes();
        this.#partial = undefined;
      }
      start = end === cr && lf === cr + 1 ? end + 2 : end + 1;
      const event = this.#takeLine(line);
      if (event !== undefined) yield event;
    }
  }

  #checkSize(lineLength: number): void {
    if (this.#size + lineLength <= this.#maxEventSize) return;
    const message = `Cannot read an event of more than ${this.#maxEventSize} bytes: raise maxEventSize`;
    throw new ProtocolError("EVENT_TOO_LARGE", message);
  }

  #takeLine(bytes: Uint8Array): IncomingEvent | undefined {
    let line = bytes.length === 0 ? "" : this.#decoder.decode(bytes);
    if (this.#isFirstLine && line[0] === "\ufeff") line = line.slice(1);
    this.#isFirstLine = false;
    if (line === "") return this.#dispatch();
    const colon = line.indexOf(":");
    const name = colon === -1 ? line : line.slice(0, colon);
    const value = colon === -1 ? "" : line.slice(line[colon + 1] === " " ? colon + 2 : colon + 1);
    if (name === "data") this.#data.push(value);
    else if (name === "event") this.#name = value;
    else if (name === "id" && !value.includes("\0")) this.#id = value;
    else {
      if (name === "retry" && /^\d+$/.test(value)) this.#retry = Number(value);
      return undefined; // Nothing of this line is kept, so heartbeats never add up to a large event.
    }
    this.#size += bytes.length;
    return undefined;
  }

  #dispatch(): IncomingEvent | undefined {
    const [data, event] = [this.#data, this.#name || "message"];
    this.#lastEventId = this.#id;
    this.#data = [];
    this.#name = "";
    this.#size = 0;
    return data.length === 0 ? undefined : { event, data: data.join("\n"), id: this.#id };
  }
}

function find(bytes: Uint8Array, byte: number, from: number): number {
  const at = bytes.indexOf(byte, from);
  return at === -1 ? bytes.length : at;
}
