import { compressAtOnce, type Encoding } from "../../../internal/host/compress.ts";
import { encodeUtf8 } from "../../../internal/host/text.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import { messageOf, type ServerResponse } from "../../exchange/writer.ts";
import type { ResponseHead, Sink } from "../../message/carrier.ts";
import type { HeaderFields } from "../../message/fields.ts";
import { encodedHead, negotiate } from "./_head.ts";
import { type Settings, USUAL_MIN_SIZE } from "./_settings.ts";
import { CompressedStream } from "./_stream.ts";

/** A whole body up to this size takes about a millisecond, and far less work on the spot than on another thread. */
const MOST_AT_ONCE = 32 * 1024;

/** Stands between a response and its carrier. It decides at the head whether to compress what follows. */
export class CompressingSink implements Sink<ResponseHead> {
  readonly #inner: Sink<ResponseHead>;
  readonly #req: ServerRequest;
  readonly #res: ServerResponse;
  readonly #settings: Settings;
  #stream: CompressedStream | undefined;

  constructor(inner: Sink<ResponseHead>, req: ServerRequest, res: ServerResponse, settings: Settings) {
    this.#inner = inner;
    this.#req = req;
    this.#res = res;
    this.#settings = settings;
  }

  get protocol(): Sink<ResponseHead>["protocol"] {
    return this.#inner.protocol;
  }

  get sendFailure(): unknown {
    return this.#inner.sendFailure;
  }

  get sent(): number {
    return this.#inner.sent;
  }

  send(
    head: ResponseHead | undefined,
    data: string | Uint8Array,
    size: number,
    isEnd: boolean,
    trailers: HeaderFields | undefined,
  ): Promise<void> {
    const inner = this.#inner;
    if (this.#stream !== undefined) return this.#stream.send(data, isEnd, trailers);
    if (head?.fields === undefined) return inner.send(head, data, size, isEnd, trailers);
    const { fields } = head;
    const coding = this.#codingFor(head, fields);
    if (coding === undefined) return inner.send(head, data, size, isEnd, trailers);
    if (head.omitsBody) return inner.send(encodedHead(head, fields, coding), data, size, isEnd, trailers);

    if (isEnd && size <= MOST_AT_ONCE) {
      const bytes = compressAtOnce(coding, typeof data === "string" ? encodeUtf8(data) : data);
      // Below the usual minSize compression seldom pays, so whoever lowered that wants it regardless.
      if (bytes.length >= size && size >= USUAL_MIN_SIZE) return inner.send(head, data, size, isEnd, trailers);
      const length = head.length === undefined ? undefined : bytes.length;
      return inner.send(encodedHead(head, fields, coding, length), bytes, bytes.length, isEnd, trailers);
    }

    const stream = this.#stream = new CompressedStream(inner, coding, encodedHead(head, fields, coding));
    this.#res.finished.then(() => stream.close());
    return stream.send(data, isEnd, trailers);
  }

  /** `types` may be the user's function. The response counts as begun by now, so it has to go out regardless. */
  #codingFor(head: ResponseHead, fields: HeaderFields): Encoding | undefined {
    try {
      return negotiate(this.#req.fields, head, fields, this.#settings);
    } catch (error) {
      messageOf(this.#res).observer.report(error);
      return undefined;
    }
  }
}
