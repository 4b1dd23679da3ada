/**
 * The errors that netkit throws. Programs branch on the class and its `code`; the message is for people.
 *
 * @module
 */

/** The base of every error that netkit throws. */
export class NetkitError extends Error {
  /** The name of the class, kept as a literal so that it survives minifying. */
  override readonly name: string = "NetkitError";
  /** Names the fault, the same on every runtime. */
  readonly code: string;

  /** Makes an error with a `code` for programs and a `message` for people. */
  constructor(code: string, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** An argument has a value that cannot be used. */
export class ValueError extends NetkitError {
  /** Always `"ValueError"`. */
  override readonly name: string = "ValueError";
}

/** An index or a range lies outside its sequence. */
export class IndexError extends NetkitError {
  /** Always `"IndexError"`. */
  override readonly name: string = "IndexError";
}

/** A result or a size is too large to hold. */
export class OverflowError extends NetkitError {
  /** Always `"OverflowError"`. */
  override readonly name: string = "OverflowError";
}

/** The system refused. `code` is the POSIX name, such as `ECONNREFUSED`. */
export class OsError extends NetkitError {
  /** Always `"OsError"`. */
  override readonly name: string = "OsError";
}

/** A TLS handshake failed, or a certificate was refused. */
export class TlsError extends NetkitError {
  /** Always `"TlsError"`. */
  override readonly name: string = "TlsError";
}

/** The connection ended before the message being read did. */
export class ReadAbortedError extends NetkitError {
  /** Always `"ReadAbortedError"`. */
  override readonly name: string = "ReadAbortedError";
}

/** The connection ended before the message being written did. */
export class WriteAbortedError extends NetkitError {
  /** Always `"WriteAbortedError"`. */
  override readonly name: string = "WriteAbortedError";
}

/** A time limit passed. `code` says which. */
export class TimeoutError extends NetkitError {
  /** Always `"TimeoutError"`. */
  override readonly name: string = "TimeoutError";
}

/** The peer broke the protocol or a size limit. */
export class ProtocolError extends NetkitError {
  /** `"ProtocolError"`, or the name of a subclass. */
  override readonly name: string = "ProtocolError";
}

/** What the fields of an `HttpError` can be made from: a record, pairs, a `Headers` or a `HeaderFields`. */
export type ErrorFields =
  | Iterable<readonly [string, string | number | readonly string[] | null | undefined] | readonly string[]>
  | Readonly<Record<string, string | number | readonly string[] | null | undefined>>;

function linesOf(fields: ErrorFields): [string, string][] {
  const entries = Symbol.iterator in Object(fields) ? [...fields as Iterable<string[]>] : Object.entries(fields ?? {});
  return entries.flatMap(([name, value]) => [value ?? []].flat().map((each): [string, string] => [name, String(each)]));
}

/**
 * A request is at fault. When a handler throws one, the server answers with its `status` and `message`.
 * The client never throws it, so a gateway does not blame its caller for an upstream's fault.
 */
export class HttpError extends ProtocolError {
  /** Always `"HttpError"`. */
  override readonly name: string = "HttpError";
  /** The status to answer with. */
  readonly status: number;
  // Not a member called `fields`, which a subclass for failed validation may well have.
  readonly #fields: [string, string][] | undefined;

  /**
   * `status` is 400 to 599. `code` defaults to `HTTP_` and the status, as in `HTTP_404`.
   * `fields`, such as `WWW-Authenticate`, go out with the answer.
   */
  constructor(status: number, message?: string, options?: { cause?: unknown; code?: string; fields?: ErrorFields }) {
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new ValueError("BAD_STATUS", `Cannot make an HttpError with status ${status}: expected 400 to 599`);
    }
    super(options?.code ?? `HTTP_${status}`, message ?? `HTTP status ${status}`, options);
    this.status = status;
    if (options?.fields !== undefined) this.#fields = linesOf(options.fields);
  }

  /** The fields that go out with the answer, one pair a line. */
  get answerFields(): [name: string, value: string][] {
    return this.#fields?.slice() ?? [];
  }

  /** The answer as a standard `Response`. Hono sends this when a handler throws the error. */
  getResponse(): Response {
    const headers = new Headers(
      this.answerFields.filter(([name]) => !/^(content-length|transfer-encoding)$/i.test(name)),
    );
    headers.set("Content-Type", "text/plain; charset=utf-8");
    headers.set("X-Content-Type-Options", "nosniff");
    return new Response(this.message, { status: this.status, headers });
  }
}

/** A call got an answer that it cannot use: an error status, too many redirects, or a proxy's refusal. */
export class HttpRequestError extends NetkitError {
  /** Always `"HttpRequestError"`. */
  override readonly name: string = "HttpRequestError";
  /** The status of the answer, where it had one. */
  readonly status: number | undefined;

  /** Makes an error that carries the answer's `status`. */
  constructor(code: string, message: string, options?: { cause?: unknown; status?: number }) {
    super(code, message, options);
    this.status = options?.status;
  }
}
