import { ValueError } from "../../errors.ts";
import { checkCount, withDefaults } from "../../internal/checks.ts";
import { Gatherer, ownBuffer } from "../../internal/gatherer.ts";
import { show } from "../../internal/show.ts";
import { AsyncLock } from "../../locks/mod.ts";
import { charsetOf } from "../message/charset.ts";
import { type Fault, faultOf } from "../message/fault.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { HttpHeader } from "../message/header.ts";
import { parseMediaType } from "../message/media_type.ts";
import { CHARSET_FIELD, describePart, dispositionOf, type PartInfo, partText } from "./_form_text.ts";
import { DEFAULT_PART_LIMITS, type MultipartEvent, MultipartParser } from "./_multipart_parser.ts";

/** How much of a multipart body is accepted. Past a limit a server answers 413; `Infinity` lifts it. */
export interface MultipartLimits {
  /** The number of parts. Defaults to 1,000. */
  parts?: number;
  /** The bytes in one part's header, and those before the first part or after the last. Defaults to 16 KiB. */
  header?: number;
  /** The lines in one part's header. Defaults to 128. */
  fields?: number;
  /** The bytes of one part that `readAll()` or `text()` gathers. Defaults to 16 MiB. Iterating has no limit. */
  body?: number;
}

/**
 * One part of a multipart body. Iterate over it for its content before moving on to the next part. Each piece has a
 * buffer of its own, which the caller may keep or transfer.
 */
export interface MultipartPart extends AsyncIterable<Uint8Array> {
  /** The name of the form field. Empty if the body is not a form and the part has none. */
  readonly name: string;
  /** The file name, if the part is a file. It is the peer's text and may hold `../`: never use it as a path. */
  readonly filename: string | undefined;
  /** The part's `Content-Type`, if it has one. */
  readonly contentType: string | undefined;
  /** The part's header fields, as sent. */
  readonly fields: HeaderFields;
  /** The whole content, gathered once. Rejects if some of it was already iterated over. */
  readAll(): Promise<Uint8Array>;
  /** The whole content as text, by its byte-order mark or charset. Rejects if it is not valid in that charset. */
  text(): Promise<string>;
}

/**
 * Reads a `multipart/*` request or response part by part, in constant memory. A part left unread is skipped.
 * A bad request is an `HttpError` (400, 413 or 415), and a bad response a `ProtocolError`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { MultipartData, postContent, readMultipart, serve } from "netkit";
 *
 * const server = await serve({ port: 0 }, async (req, res) => {
 *   let size = 0;
 *   for await (const part of readMultipart(req)) {
 *     if (part.filename !== undefined) for await (const piece of part) size += piece.length;
 *   }
 *   await res.end(`${size} bytes`);
 * });
 * const upload = new MultipartData().add("photo", new Uint8Array(100_000), "cat.png");
 * assert.equal(await postContent(server.url, upload), "100000 bytes");
 * await server.close();
 * ```
 */
export async function* readMultipart(
  message: { readonly header: HttpHeader; read(): Promise<Uint8Array | null> },
  limits?: MultipartLimits,
): AsyncIterableIterator<MultipartPart> {
  const resolved = withDefaults("limits", { ...DEFAULT_PART_LIMITS, body: 16 * 1024 * 1024 }, limits, checkCount);
  const fault = faultOf(message.header.kind);
  const contentType = message.header.fields.get("content-type");
  const { type, parameters } = parseMediaType(contentType ?? "");
  if (!type.startsWith("multipart/")) {
    const found = contentType === undefined ? "without a Content-Type" : `of type ${show(type)}`;
    throw fault(415, "NOT_MULTIPART", `Cannot read a body ${found} in parts: expected a multipart type`);
  }
  const next = pullEvents(new MultipartParser(parameters.get("boundary"), resolved, fault), () => message.read());
  let charset = charsetOf(contentType);
  for (let event = await next(); event?.type === "part"; event = await next()) {
    const { fields } = event;
    const info = describePart(fields, dispositionOf(fields, type === "multipart/form-data", fault), charset, fault);
    const content = new PartContent(next, info.name, resolved.body, fault);
    const part = makePart(info, fields, content, charset, fault);
    if (info.name === CHARSET_FIELD) charset = (await part.text()).trim() || charset;
    yield part;
    await content.skip();
  }
}

type NextEvent = () => Promise<MultipartEvent | null>;

/** Gives `null` once the body has ended. After a failure it keeps failing, so that a caught one cannot hide a gap. */
function pullEvents(parser: MultipartParser, read: () => Promise<Uint8Array | null>): NextEvent {
  let failure: { error: unknown } | undefined;
  return async () => {
    if (failure) throw failure.error;
    try {
      let event: MultipartEvent | null;
      while ((event = parser.next()) === null) {
        const bytes = await read();
        if (bytes === null) break;
        parser.push(bytes);
      }
      if (event === null) parser.finish();
      return event;
    } catch (error) {
      failure = { error };
      throw error;
    }
  };
}

function makePart(
  info: PartInfo,
  fields: HeaderFields,
  content: PartContent,
  charset: string | undefined,
  fault: Fault,
): MultipartPart {
  return {
    ...info,
    fields,
    readAll: () => content.gather(),
    text: async () => partText(info, await content.gather(), charset, fault),
    [Symbol.asyncIterator]: () => content.pieces(),
  };
}

/** The content of the current part. The lock makes overlapping calls, and the move to the next part, take turns. */
class PartContent {
  readonly #next: NextEvent;
  readonly #name: string;
  readonly #limit: number;
  readonly #fault: Fault;
  readonly #lock = new AsyncLock();
  #gathered: Promise<Uint8Array> | undefined;
  #started = false;
  #ended = false;
  #skipped = false;

  constructor(next: NextEvent, name: string, limit: number, fault: Fault) {
    this.#next = next;
    this.#name = name;
    this.#limit = limit;
    this.#fault = fault;
  }

  async *pieces(): AsyncGenerator<Uint8Array> {
    if (this.#gathered !== undefined) {
      const bytes = await this.#gathered;
      if (bytes.length > 0) yield bytes.slice();
      return;
    }
    for (let piece; (piece = await this.#lock.run(() => this.#read())) !== null;) yield ownBuffer(piece);
  }

  gather(): Promise<Uint8Array> {
    return this.#gathered ??= this.#lock.run(async () => {
      if (this.#started && !this.#skipped) throw this.#misuse("some of it was already read");
      const whole = new Gatherer();
      for (let piece; (piece = await this.#read()) !== null;) {
        if (whole.length + piece.length > this.#limit) {
          const message = `Cannot gather part ${show(this.#name)}: it is over ${this.#limit} bytes`;
          throw this.#fault(413, "PART_TOO_LARGE", message);
        }
        whole.add(piece);
      }
      // A copy even of a single piece, which may be a view of what the message gave.
      return new Uint8Array(whole.bytes());
    });
  }

  skip(): Promise<void> {
    return this.#lock.run(async () => {
      let dropped = false;
      while (await this.#read() !== null) dropped = true;
      this.#skipped = dropped;
    });
  }

  async #read(): Promise<Uint8Array | null> {
    if (this.#skipped) throw this.#misuse("the loop has moved past it; read each part before taking the next");
    const event = this.#ended ? null : await this.#next();
    if (event?.type !== "data") {
      this.#ended = true;
      return null;
    }
    this.#started = true;
    return event.data;
  }

  #misuse(reason: string): ValueError {
    return new ValueError("PART_CONSUMED", `Cannot read part ${show(this.#name)}: ${reason}`);
  }
}
