import { handled } from "../../internal/promises.ts";
import { parseForm } from "../form/parse_form.ts";
import { inletOn } from "../http1/by_hand.ts";
import { HttpConnection } from "../http1/connection.ts";
import type { Inlet } from "../message/carrier.ts";
import { decodeText } from "../message/charset.ts";
import { faultOf } from "../message/fault.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { HttpHeader, HttpMetadata, HttpProtocol, HttpVersion } from "../message/header.ts";
import { decodeJson } from "../message/json.ts";
import { allowShadowing } from "./_setters.ts";
import { BodyReader } from "./body_reader.ts";

/** What the server and the client give a reader in place of an `HttpConnection`. */
export interface ReaderSource {
  readonly inlet: Inlet;
}

/** The working parts of `reader`. */
export let bodyOf: (reader: HttpReader) => BodyReader;

/**
 * A message being read: its header, and its body as it arrives. Reads that overlap finish in call order.
 * A body that is cut short rejects with `ReadAbortedError`; it never passes for a whole one.
 */
export abstract class HttpReader<Header extends HttpHeader = HttpHeader> implements AsyncIterable<Uint8Array> {
  /** The start line and the fields. */
  readonly header: Header;
  readonly #inlet: Inlet;
  #bodyReader: BodyReader | undefined;
  #metadata: HttpMetadata | undefined;
  #stream: ReadableStream<Uint8Array> | undefined;

  static {
    bodyOf = (reader) => reader.#body;
    allowShadowing(this.prototype, ["protocol"]);
  }

  /**
   * Reads the body that follows `header` on `connection`, and throws at once if its framing is in doubt.
   * `onEnd` is called when the whole body has left the connection, which can then carry the next message.
   */
  constructor(connection: HttpConnection, header: Header, onEnd?: () => void) {
    this.header = header;
    this.#inlet = connection instanceof HttpConnection
      ? inletOn(connection, header, onEnd)
      : (connection as ReaderSource).inlet;
  }

  /** What the message came in. */
  get protocol(): HttpProtocol {
    return this.#inlet.protocol;
  }

  /** The protocol version. It reads `"HTTP/1.1"` over HTTP/2 too: `protocol` tells them apart. */
  get version(): HttpVersion {
    return this.header.version;
  }

  /** The header fields, as they were sent. */
  get fields(): HeaderFields {
    return this.header.fields;
  }

  /** The same object as `fields`. */
  get headers(): HeaderFields {
    return this.header.fields;
  }

  /** Chunk extensions and trailers, filled in as the chunks are read. */
  get metadata(): HttpMetadata {
    return this.#metadata ??= this.#inlet.body.metadata;
  }

  /** Whether there is nothing more to read, because the body has ended, failed or been given up. */
  get ended(): boolean {
    return (this.#bodyReader ?? this.#inlet.body).ended;
  }

  /** The body as a web stream. It reads only what its consumer asks for. */
  get bodyStream(): ReadableStream<Uint8Array> {
    return this.#stream ??= new ReadableStream<Uint8Array>({
      pull: async (controller) => {
        const data = await this.read();
        if (data === null) controller.close();
        else controller.enqueue(data);
      },
      cancel: () => this.#leave(),
    }, { highWaterMark: 0 });
  }

  /** Gives the next piece of the body, in a buffer of its own that may be kept or transferred, or `null` at the end. */
  read(): Promise<Uint8Array | null>;
  /** Reads up to `dest.length` bytes into `dest`, and returns how many; 0 at the end. */
  read(dest: Uint8Array): Promise<number>;
  read(dest?: Uint8Array): Promise<Uint8Array | null | number> {
    return dest === undefined ? this.#body.read() : this.#body.readInto(dest);
  }

  /** Gathers the whole body, up to `limits.body`, and keeps it for later calls. Rejects after a partial `read`. */
  readAll(): Promise<Uint8Array<ArrayBuffer>> {
    return this.#body.readAll();
  }

  /** Gathers the body as text, in the encoding that its byte-order mark or its charset names, or else UTF-8. */
  text(): Promise<string> {
    return this.#gather(decodeText);
  }

  /** Gathers the body as JSON. `T` is the caller's claim: nothing checks it. */
  json<T = unknown>(): Promise<T> {
    return this.#gather(decodeJson) as Promise<T>;
  }

  /** Gathers a URL-encoded or multipart form. For uploads larger than memory, see `readMultipart`. */
  formData(): Promise<FormData> {
    return this.#gather(parseForm);
  }

  /** Reads the rest of the body and drops it. */
  readDiscard(): Promise<void> {
    return this.#body.discard();
  }

  /** Yields the pieces of the body. Leaving the loop early closes a response. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Uint8Array> {
    const iterator: AsyncIterableIterator<Uint8Array> = {
      next: () => this.#body.read().then(toIteratorResult),
      return: () => {
        this.#leave();
        return Promise.resolve(toIteratorResult(null));
      },
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  /** Most requests have no body, and need none. */
  get #body(): BodyReader {
    return this.#bodyReader ??= new BodyReader(this.#inlet, this.header.kind);
  }

  #gather<T>(decode: (...args: Parameters<typeof decodeText>) => T): Promise<T> {
    const { kind, fields } = this.header;
    const convert = (bytes: Uint8Array) => decode(bytes, fields.get("content-type"), faultOf(kind));
    // A response's codings are its client's business.
    const coding = kind === "Request" ? fields.get("content-encoding") : undefined;
    return coding === undefined ? this.#body.gather(convert) : handled(this.#body.gatherDecoded(coding).then(convert));
  }

  /** What is left of a request is the server's to drain, and the handler's to read until then. */
  #leave(): void {
    if (this.header.kind === "Response" && "close" in this && typeof this.close === "function") this.close();
  }
}

function toIteratorResult(data: Uint8Array | null): IteratorResult<Uint8Array> {
  return data === null ? { done: true, value: undefined } : { done: false, value: data };
}
