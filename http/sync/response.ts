import { ReadAbortedError } from "../../errors.ts";
import type { Address, Certificate } from "../../transport/types.ts";
import type { ResponseTimings } from "../exchange/client_response.ts";
import { parseForm } from "../form/parse_form.ts";
import { decodeText } from "../message/charset.ts";
import { responseFault } from "../message/fault.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { HttpMetadata, HttpVersion, ResponseHeader } from "../message/header.ts";
import { decodeJson } from "../message/json.ts";
import { type Head, unpackHead } from "./_messages.ts";
import type { RemoteBody } from "./_remote_body.ts";
import type { SyncResponseHead } from "./options.ts";

/** Makes the response that `head` begins. */
export let makeResponse: (head: Head, body: RemoteBody) => SyncResponse;

/**
 * A response of the blocking client: a `ClientResponse` without promises. Read its body to the end or `close` it: a
 * large one holds its connection. A body that is cut short throws `ReadAbortedError`; it never passes for a whole one.
 */
export class SyncResponse implements Iterable<Uint8Array> {
  /** The status line and the fields. */
  readonly header: ResponseHeader;
  /** The URL that answered, after redirects and without credentials. */
  readonly url: string;
  /** Whether reads give the body decompressed. `Content-Encoding` and `Content-Length` stay as they were sent. */
  readonly decoded: boolean;
  /** The version of HTTP that the response came over. */
  readonly protocol: SyncResponseHead["protocol"];
  /** The address that the connection goes to, which is the proxy's where there is one. */
  readonly remoteAddress: Address | undefined;
  /** The server's certificate, for an `https:` URL. */
  readonly peerCertificate: Certificate | undefined;
  /** Where the time went until the header had come. */
  readonly timings: ResponseTimings;
  readonly #body: RemoteBody;

  static {
    makeResponse = (head, body) => new SyncResponse(unpackHead(head), body);
  }

  private constructor(head: SyncResponseHead, body: RemoteBody) {
    this.header = head.header;
    this.url = head.url;
    this.decoded = head.decoded;
    this.protocol = head.protocol;
    this.remoteAddress = head.remoteAddress;
    this.peerCertificate = head.peerCertificate;
    this.timings = head.timings;
    this.#body = body;
  }

  /** The status code. */
  get status(): number {
    return this.header.status;
  }

  /** The reason phrase, which may be empty. */
  get reason(): string {
    return this.header.reason;
  }

  /** Whether the status is 200 to 299. */
  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  /** The protocol version. */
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
    return this.#body.metadata;
  }

  /** Whether there is nothing more to read, because the body has ended, failed or been given up. */
  get ended(): boolean {
    return this.#body.ended;
  }

  /** Gives the next piece of the body, which is the caller's to keep, or `null` at the end. */
  read(): Uint8Array | null;
  /** Reads up to `dest.length` bytes into `dest`, and returns how many; 0 at the end. */
  read(dest: Uint8Array): number;
  read(dest?: Uint8Array): Uint8Array | null | number {
    return dest === undefined ? this.#body.read() : this.#body.readInto(dest);
  }

  /** Gathers the whole body, up to `limits.body`, and keeps it for later calls. Throws after a partial `read`. */
  readAll(): Uint8Array<ArrayBuffer> {
    return this.#body.gather();
  }

  /** Gathers the body as text, in the encoding that its byte-order mark or its charset names, or else UTF-8. */
  text(): string {
    return this.#gather(decodeText);
  }

  /** Gathers the body as JSON. `T` is the caller's claim: nothing checks it. */
  json<T = unknown>(): T {
    return this.#gather(decodeJson) as T;
  }

  /** Gathers a URL-encoded or multipart form. */
  formData(): FormData {
    return this.#gather(parseForm);
  }

  /** Reads the rest of the body and drops it. */
  readDiscard(): void {
    this.#body.discard();
  }

  /** Yields the pieces of the body. Leaving the loop early closes the response. */
  *[Symbol.iterator](): IterableIterator<Uint8Array> {
    try {
      for (let piece; (piece = this.read());) yield piece;
    } finally {
      this.close();
    }
  }

  /** Gives up on the body: a small remainder is drained, a larger one costs the connection. Unread bytes are lost. */
  close(): void {
    if (!this.ended) this.#body.cancel(new ReadAbortedError("CLOSED", "Cannot read: the response has been closed"));
  }

  /** Does what `close` does. */
  [Symbol.dispose](): void {
    this.close();
  }

  #gather<T>(decode: (...args: Parameters<typeof decodeText>) => T): T {
    return decode(this.readAll(), this.fields.get("content-type"), responseFault);
  }
}
