import { Gatherer } from "../../../internal/gatherer.ts";
import { Compressor, type Encoding } from "../../../internal/host/compress.ts";
import { encodeUtf8 } from "../../../internal/host/text.ts";
import { nextTurn } from "../../../internal/host/timers.ts";
import { handled } from "../../../internal/promises.ts";
import type { ResponseHead, Sink } from "../../message/carrier.ts";
import type { HeaderFields } from "../../message/fields.ts";

/** How much is compressed in one step, and between two turns of the event loop. */
const SLICE = 128 * 1024;

/** The pieces that were given while the encoder was busy. They share a flush. */
interface Batch {
  readonly pieces: (string | Uint8Array)[];
  isEnd: boolean;
  trailers: HeaderFields | undefined;
}

/** A body that is compressed as it is written. No piece waits for a later one. */
export class CompressedStream {
  readonly #sink: Sink<ResponseHead>;
  readonly #coding: Encoding;
  #compressor: Compressor | undefined;
  #waiting: Batch | undefined;
  /** Settles when all that was given has gone out. After a failure it stays rejected. */
  #sent: Promise<void>;
  #work = 0;

  /** Sends `head` at once, since the response counts as begun from here on. */
  constructor(sink: Sink<ResponseHead>, coding: Encoding, head: ResponseHead) {
    this.#sink = sink;
    this.#coding = coding;
    this.#sent = sink.send(head, "", 0, false, undefined);
  }

  send(data: string | Uint8Array, isEnd: boolean, trailers: HeaderFields | undefined): Promise<void> {
    if (this.#waiting === undefined) {
      const batch = this.#waiting = { pieces: [], isEnd, trailers };
      this.#sent = handled(this.#sent.finally(() => this.#waiting = undefined).then(() => this.#sendBatch(batch)));
    }
    this.#waiting.pieces.push(data);
    this.#waiting.isEnd = isEnd;
    this.#waiting.trailers = trailers;
    return this.#sent;
  }

  /** Frees the encoder, once it is idle. */
  close(): void {
    handled(this.#sent.finally(() => this.#compressor?.close()));
  }

  async #sendBatch({ pieces, isEnd, trailers }: Batch): Promise<void> {
    let input = new Gatherer();
    for (const piece of pieces) {
      for (const slice of slicesOf(piece)) {
        if (input.length > 0 && input.length + slice.length > SLICE) {
          await this.#encode(input.bytes(), false, undefined);
          input = new Gatherer();
        }
        input.add(slice);
      }
    }
    if (input.length > 0 || isEnd) await this.#encode(input.bytes(), isEnd, trailers);
  }

  async #encode(bytes: Uint8Array, isEnd: boolean, trailers: HeaderFields | undefined): Promise<void> {
    // Deno's encoder works on this thread, and calls back without letting anything else run.
    if ((this.#work += bytes.length) > SLICE) {
      this.#work = bytes.length;
      await new Promise<void>(nextTurn);
    }
    const compressor = this.#compressor ??= new Compressor(this.#coding);
    const output = await (isEnd ? compressor.end(bytes) : compressor.write(bytes));
    await this.#sink.send(undefined, output, output.length, isEnd, trailers);
  }
}

function* slicesOf(data: string | Uint8Array): Generator<Uint8Array> {
  for (let start = 0, end = SLICE; start < data.length; start = end, end += SLICE) {
    if (typeof data !== "string") yield data.subarray(start, end);
    else {
      if ((data.codePointAt(end - 1) ?? 0) > 0xffff) end--; // The halves of a surrogate pair stay together.
      yield encodeUtf8(data.slice(start, end));
    }
  }
}
