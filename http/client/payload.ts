// Every kind of request body, in one shape.
import { HttpRequestError, ValueError } from "../../errors.ts";
import { asBytes } from "../../internal/data.ts";
import { encodeUtf8, utf8Length } from "../../internal/host/text.ts";
import { ignore } from "../../internal/promises.ts";
import { show } from "../../internal/show.ts";
import { encodeJson } from "../exchange/json_body.ts";
import { isBlob, isStreamedBody, type Pieces, piecesOf } from "../exchange/pieces.ts";
import { encodeMultipart } from "../form/encode_multipart.ts";
import { isForm } from "../form/parts.ts";
import { HeaderFields } from "../message/fields.ts";
import type { RequestBody, RequestOptions } from "./options.ts";

/** A body held in memory is cut into pieces of this size when it is opened. */
const PIECE_SIZE = 64 * 1024;

export class Payload {
  /** The whole body, or a way to start reading it. */
  readonly content: string | Uint8Array | (() => Pieces);
  /** In bytes, if it is known before sending. */
  readonly length: number | undefined;
  readonly contentType: string | undefined;
  readonly trailers: HeaderFields | undefined;
  #opened = false;

  constructor(content: Payload["content"], length?: number, contentType?: string, trailers?: HeaderFields) {
    this.content = content;
    this.length = length;
    this.contentType = contentType;
    this.trailers = trailers;
  }

  /** Whether it can be sent any number of times, as whatever knows its length can. */
  get replayable(): boolean {
    return this.length !== undefined;
  }

  /** Whether it can no longer be sent from its start. */
  get isSpent(): boolean {
    return this.#opened && !this.replayable;
  }

  open(): Pieces {
    const { content } = this;
    this.#opened = true;
    return typeof content === "function" ? content() : slices(content);
  }
}

/** For a response with `status` that asks for a body which is spent. */
export function notReplayable(action: string, otherWay: string, status: number): HttpRequestError {
  const message = `Cannot ${action}: a streamed body cannot be sent again; give it as bytes or a Blob, or ${otherWay}`;
  return new HttpRequestError("BODY_NOT_REPLAYABLE", message, { status });
}

async function* slices(content: string | Uint8Array): AsyncGenerator<Uint8Array> {
  const bytes = typeof content === "string" ? encodeUtf8(content) : content;
  for (let at = 0; at < bytes.length; at += PIECE_SIZE) yield bytes.subarray(at, at + PIECE_SIZE);
}

/** Moves a body given as an argument into the options. */
export function withBody<Options extends { body?: unknown }>(options: Options, body: Options["body"]): Options {
  // Options that are no object are refused later.
  if (body === undefined || body === null || typeof options !== "object" || options === null) return options;
  // Nim's default, as in post(url, "", { multipart }).
  if (body === "" && "multipart" in options) return options;
  if (options.body === undefined || options.body === null) return { ...options, body };
  throw new ValueError("BAD_BODY", "Cannot send a body given both as an argument and as an option");
}

export function payloadOf(options: RequestOptions): Payload | undefined {
  const payload = contentOf(options);
  if (options.trailers === undefined) return payload;
  const trailers = options.trailers instanceof HeaderFields ? options.trailers : new HeaderFields(options.trailers);
  if (payload !== undefined && payload.length === undefined) {
    return new Payload(payload.content, undefined, payload.contentType, trailers);
  }
  if (trailers.size === 0) return payload;
  throw new ValueError("BAD_TRAILERS", "Cannot send trailers with this body: give it as a stream or an async iterable");
}

function contentOf({ body, json, multipart }: RequestOptions): Payload | undefined {
  const hasBody = body !== undefined && body !== null;
  const hasForm = multipart !== undefined && multipart !== null;
  if (Number(hasBody) + Number(json !== undefined) + Number(hasForm) > 1) {
    throw new ValueError("BAD_BODY", "Cannot send more than one of body, json and multipart");
  }
  if (json !== undefined) return whole(encodeJson(json), "application/json");
  if (!hasForm) return hasBody ? fromBody(body) : undefined;
  if (isForm(multipart)) return fromBody(multipart);
  throw new ValueError(
    "BAD_BODY",
    `Cannot send ${show(multipart)} as multipart: expected a MultipartData or a FormData`,
  );
}

function fromBody(body: RequestBody): Payload {
  const content = typeof body === "string" ? body : asBytes(body);
  if (content !== undefined) return whole(content);
  if (body instanceof URLSearchParams) return whole(String(body), "application/x-www-form-urlencoded;charset=UTF-8");
  if (isForm(body)) {
    const form = encodeMultipart(body);
    return new Payload(() => form.open()[Symbol.asyncIterator](), form.length, form.contentType);
  }
  if (isBlob(body)) return new Payload(() => piecesOf(body), body.size, body.type || undefined);
  if (isStreamedBody(body)) {
    if ("getReader" in body && body.locked) {
      throw new ValueError("BAD_BODY", "Cannot send a stream that is locked: it has been read from already");
    }
    listenForErrors(body);
    return new Payload(() => piecesOf(body));
  }
  const expected = "expected text, bytes, a Blob, a form, a stream or an async iterable";
  const hint = "for JSON, use the json option; options go after the body, as in post(url, null, { json })";
  throw new ValueError("BAD_BODY", `Cannot send ${show(body)} as a body: ${expected}; ${hint}`);
}

function whole(content: string | Uint8Array, contentType?: string): Payload {
  return new Payload(content, typeof content === "string" ? utf8Length(content) : content.length, contentType);
}

/** A Node stream that fails while the connection is being made would end the process. Its iterator reports the error. */
function listenForErrors(body: object): void {
  if ("on" in body && typeof body.on === "function" && "pipe" in body) body.on("error", ignore);
}
