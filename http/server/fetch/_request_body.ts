import { isCalledBy } from "../../../internal/host/call_stack.ts";
import { decodeRequestBody } from "../../exchange/decoding.ts";
import type { ByteStream } from "../../exchange/web_body.ts";
import { parseForm } from "../../form/parse_form.ts";
import { requestFault } from "../../message/fault.ts";
import type { SharedBody } from "./_shared_body.ts";

const GATHERING_METHODS = ["arrayBuffer", "blob", "bytes", "formData", "json", "text"] as const;
export type GatheringMethod = typeof GATHERING_METHODS[number];

let utf8: TextDecoder | undefined;

/** The body of one `Request`, which can be used once: gathered, as a stream, or by a copy of the `Request`. */
export class RequestBody {
  readonly #source: SharedBody;
  #isUsed = false;
  #stream: ByteStream | undefined;
  #isStreamBounded = false;
  /** The stream inside the runtime's own `Request`. */
  #inner: ByteStream | undefined;
  #isInnerBounded = true;

  constructor(source: SharedBody) {
    this.#source = source;
  }

  get isUsed(): boolean {
    return this.#isUsed || isLocked(this.#inner);
  }

  /** What `request.body` gives. `limits.body` bounds it only if a `Request` that was made around it gathers it. */
  get stream(): ByteStream {
    if (this.#stream !== undefined) return this.#stream;
    this.#stream = this.#open(() => this.#isStreamBounded, () => this.#use());
    if (this.isUsed) this.#stream.getReader();
    beforeUse(this.#stream, () => this.#isStreamBounded ||= isCalledBy(keepingMethods()));
    return this.#stream;
  }

  /** Has `limits.body` bound `stream` after all, since it has gone to a copy. */
  boundStream(): void {
    this.#isStreamBounded = true;
  }

  /**
   * Gives `make` the stream for the runtime's own `Request`. Only a copy ever reads that one, with the runtime's own
   * `json()` and its like, so the stream itself has to hold `limits.body`, unless the copy is the one that `fetch` sends on.
   */
  lend<T>(make: (stream: ByteStream) => T): T {
    const wasUsed = this.isUsed;
    const made = make(this.#inner = this.#open(() => this.#isInnerBounded, () => this.#isUsed = true));
    if (wasUsed) this.#inner.getReader();
    beforeUse(this.#inner, () => this.#isInnerBounded = !isCalledBy([fetch]));
    return made;
  }

  clone(): RequestBody {
    this.#checkUsable();
    this.#source.keep();
    return new RequestBody(this.#source);
  }

  /** Bytes are given as they came. Text, JSON and forms have their `Content-Encoding` undone, as in `req.json()`. */
  async gather(method: GatheringMethod, headers: Headers): Promise<unknown> {
    this.#checkUsable();
    this.#use();
    this.#stream?.getReader();
    try {
      const bytes = await this.#source.readAll();
      if (method === "bytes") return bytes;
      if (method === "arrayBuffer") return bytes.buffer;
      if (method === "blob") return new Blob([bytes], { type: headers.get("content-type") ?? "" });
      const coding = headers.get("content-encoding");
      const content = coding === null ? bytes : await decodeRequestBody(bytes, coding, this.#source.limit);
      if (method === "formData") return parseForm(content, headers.get("content-type") ?? undefined, requestFault);
      const text = (utf8 ??= new TextDecoder()).decode(content);
      return method === "json" ? JSON.parse(text) : text;
    } catch (error) {
      this.#source.run.noteReadFailure(error);
      throw error;
    }
  }

  #checkUsable(): void {
    if (this.isUsed || isLocked(this.#stream)) throw alreadyUsed();
  }

  #use(): void {
    if (this.isUsed) throw alreadyUsed();
    this.#isUsed = true;
    this.#inner?.getReader(); // So that the runtime refuses to make a copy.
  }

  #open(isBounded: () => boolean, onFirstUse: () => void): ByteStream {
    let offset = 0;
    return new ReadableStream<Uint8Array>({
      pull: async (controller) => {
        if (offset === 0) onFirstUse();
        const piece = await this.#source.read(offset, isBounded()).catch((error) => {
          this.#source.run.noteReadFailure(error);
          throw error;
        });
        if (piece === null) return controller.close();
        offset += piece.length;
        controller.enqueue(piece);
      },
      // What is left of a request is the server's to drain.
      cancel: () => void (this.isUsed || onFirstUse()),
    }, { highWaterMark: 0 });
  }
}

/**
 * A stream cannot see who reads it. But Node and Deno ask whether it is `locked` before they use it, and the caller at
 * that moment tells gathering from forwarding. Where nobody asks, the stream keeps the bound that it has.
 */
function beforeUse(stream: ByteStream, callback: () => void): void {
  Object.defineProperty(stream, "locked", {
    get() {
      const locked = isLocked(stream);
      if (!locked) callback();
      return locked;
    },
  });
}

function isLocked(stream: ByteStream | undefined): boolean {
  return stream !== undefined && Reflect.get(ReadableStream.prototype, "locked", stream);
}

/** The methods of the runtime's own `Request` that keep all of a body in memory. */
function keepingMethods(): unknown[] {
  return [...GATHERING_METHODS, "clone"].map((name) => Reflect.get(Request.prototype, name));
}

function alreadyUsed(): TypeError {
  return new TypeError("Cannot use a request's body that has been read, or is being read: clone() the request first");
}

/** Gives the instances of a class `json()` and its like. */
export function defineGathering<T>(prototype: T, gather: (request: T, method: GatheringMethod) => unknown): void {
  for (const name of GATHERING_METHODS) {
    const value = function (this: T) {
      return gather(this, name);
    };
    Object.defineProperty(prototype, name, { value, configurable: true, writable: true });
  }
}
