// Stand-ins for a `Request` and its `Headers`, which read netkit's request and build nothing until they must.
import type { HeaderFields } from "../../message/fields.ts";
import { isToken, sameName } from "../../message/syntax.ts";
import { defineGathering, type GatheringMethod } from "./_request_body.ts";
import { standIn } from "./_stand_in.ts";
import { appendFields, type RequestParts, toWebRequest } from "./_web_request.ts";
import { RUN } from "./fetch_run.ts";

class LightHeaders {
  readonly #fields: HeaderFields;
  #real: Headers | undefined;

  static install(): void {
    standIn(this.prototype, new Headers(), (headers) => headers.#toReal());
  }

  constructor(fields: HeaderFields) {
    this.#fields = fields;
  }

  get(name: string): string | null {
    // Repeated cookies are not joined with a comma.
    const isPlain = this.#real === undefined && isToken(name) &&
      !(sameName(name, "cookie") && this.#fields.getAll(name).length > 1);
    return isPlain ? this.#fields.get(name) ?? null : this.#toReal().get(name);
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  #toReal(): Headers {
    return this.#real ??= appendFields(new Headers(), this.#fields);
  }
}

export class LightRequest {
  readonly #parts: RequestParts;
  #headers: Headers | undefined;
  #real: Request | undefined;

  static install(): void {
    LightHeaders.install();
    Object.defineProperty(this.prototype, RUN, {
      get(this: LightRequest) {
        return this.#parts.run;
      },
      configurable: true,
    });
    defineGathering(this.prototype, (request, method) => request.#gather(method));
    standIn(this.prototype, new Request("http://localhost/"), (request) => request.#real ?? request.#renew());
  }

  /** A real `Request` in the place of a stand-in. Anything else is given back. */
  static unwrap(input: unknown): unknown {
    return typeof input === "object" && input !== null && #parts in input ? input.#renew() : input;
  }

  constructor(parts: RequestParts, headers?: Headers) {
    this.#parts = parts;
    this.#headers = headers;
  }

  get url(): string {
    return this.#parts.url;
  }

  get method(): string {
    return this.#parts.method;
  }

  get headers(): Headers {
    return this.#headers ??= new LightHeaders(this.#parts.run.req.fields) as unknown as Headers;
  }

  get signal(): AbortSignal {
    return this.#parts.run.req.signal;
  }

  get body(): ReadableStream<Uint8Array> | null {
    return this.#parts.body?.stream ?? null;
  }

  get bodyUsed(): boolean {
    return this.#parts.body?.isUsed ?? false;
  }

  clone(): LightRequest {
    return new LightRequest({ ...this.#parts, body: this.#parts.body?.clone() }, new Headers(this.headers));
  }

  #gather(method: GatheringMethod): unknown {
    return this.#parts.body?.gather(method, this.headers) ?? this.#renew()[method]();
  }

  /** The real one has a copy of the headers, which may have changed since it was last made. */
  #renew(): Request {
    return this.#real = toWebRequest(this.#parts, this.#headers);
  }
}
