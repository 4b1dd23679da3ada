// The real `Request` that a fetch handler gets.
import { flatFields, type HeaderFields } from "../../message/fields.ts";
import { withLateSignal } from "./_late_signal.ts";
import { defineGathering, type RequestBody } from "./_request_body.ts";
import { type FetchRun, RUN } from "./fetch_run.ts";

/** All that a `Request` is made from. */
export interface RequestParts {
  readonly run: FetchRun;
  readonly url: string;
  readonly method: string;
  readonly body: RequestBody | undefined;
}

type MakeRequest = (parts: RequestParts, headers: Headers | undefined) => Request;

let make: MakeRequest | undefined;

/** `headers` take the place of the request's own fields. */
export function toWebRequest(parts: RequestParts, headers?: Headers): Request {
  return (make ??= defineRequests())(parts, headers);
}

export function appendFields(headers: Headers, fields: HeaderFields): Headers {
  const flat = flatFields(fields);
  for (let i = 0; i < flat.length; i += 2) headers.append(flat[i], flat[i + 1]);
  return headers;
}

/** The classes are made on first use, since touching the global `Request` makes Node load all of fetch. */
function defineRequests(): MakeRequest {
  const Native = Request.prototype.constructor as typeof Request;

  class ServedRequest extends withLateSignal(Native) {
    readonly #parts: RequestParts;

    constructor(parts: RequestParts, headers: Headers | undefined, body?: ReadableStream) {
      const { url, method, run: { req } } = parts;
      const init = method === "GET" && !headers ? undefined : { method, headers, body, duplex: "half" };
      super(url, init, req);
      this.#parts = parts;
      if (headers === undefined) appendFields(this.headers, req.fields);
    }

    get [RUN](): FetchRun {
      return this.#parts.run;
    }

    override clone(): Request {
      return toWebRequest({ ...this.#parts, body: this.#parts.body?.clone() }, this.headers);
    }
  }

  class RequestWithBody extends ServedRequest {
    readonly #body: RequestBody;
    /** Bun makes a copy from these getters, and is the only one to ask for `body`, `url` and `redirect` in turn. */
    #copyStep = 0;

    static {
      defineGathering(this.prototype, (request, method) => request.#body.gather(method, request.headers));
    }

    constructor(parts: RequestParts, headers: Headers | undefined, body: RequestBody, stream: ReadableStream) {
      super(parts, headers, stream);
      this.#body = body;
    }

    override get body(): Request["body"] {
      this.#copyStep = 1;
      return this.#body.stream as Request["body"];
    }

    override get url(): string {
      if (this.#copyStep === 1) this.#copyStep = 2;
      return super.url;
    }

    override get redirect(): RequestRedirect {
      if (this.#copyStep === 2) this.#body.boundStream();
      this.#copyStep = 0;
      return super.redirect;
    }

    override get bodyUsed(): boolean {
      return this.#body.isUsed;
    }
  }

  for (const { prototype } of [ServedRequest, RequestWithBody]) prototype.constructor = Native;
  return (parts, headers) =>
    parts.body?.lend((stream) => new RequestWithBody(parts, headers, parts.body as RequestBody, stream)) ??
      new ServedRequest(parts, headers);
}
