// A stand-in for a `Response` of text or bytes, which makes no stream and no `Headers` until they are asked for.
import { isToken } from "../../message/syntax.ts";
import { standIn } from "./_stand_in.ts";
import type { FieldPairs } from "./fetch_run.ts";

export const TEXT_TYPE = "text/plain;charset=UTF-8";

/** A value that `Headers` takes as it is. */
const PLAIN_VALUE = /^(?! )[ -~]*(?<! )$/;

type Content = string | Uint8Array<ArrayBuffer> | null;

let Native: typeof Response;

export class LightResponse {
  readonly #content: Content;
  readonly #status: number;
  /** As `Headers` would list them. Once there is a `Headers`, that has the say. */
  readonly #fields: FieldPairs;
  #headers: Headers | undefined;
  #real: Response | undefined;
  #isSent = false;

  static install(): void {
    Native = Response;
    standIn(this.prototype, new Native(), (response) => response.#toReal());
  }

  /** Gives `undefined` for all but the usual arguments, which leaves the rest, and every error, to the real class. */
  static from(body: unknown, init: ResponseInit | undefined, textType: string): LightResponse | undefined {
    const isText = typeof body === "string";
    const isNull = body === undefined || body === null;
    if (!isText && !isNull && !(body instanceof Uint8Array)) return undefined;
    if (init !== undefined && (typeof init !== "object" || init === null || init.statusText)) return undefined;
    const status = init?.status === undefined ? 200 : init.status;
    if (!Number.isInteger(status) || status < 200 || status > 599) return undefined;
    if (!isNull && (status === 204 || status === 205 || status === 304)) return undefined;
    const fields = pairsOf(init?.headers);
    if (isText && !fields.some(isType)) fields.push(["content-type", textType]);
    if (fields.length > 1) fields.sort(byName);
    return new LightResponse(isText ? body : isNull ? null : new Uint8Array(body), status, fields);
  }

  /** Takes the fields and the body of `response`, if it is a stand-in whose body nobody has asked for. */
  static take(response: object): { fields: FieldPairs; content: Content } | undefined {
    if (!(#content in response) || response.#real !== undefined || response.#isSent) return undefined;
    response.#isSent = response.#content !== null;
    return { fields: response.#pairs(), content: response.#content };
  }

  private constructor(content: Content, status: number, fields: FieldPairs) {
    this.#content = content;
    this.#status = status;
    this.#fields = fields;
  }

  get status(): number {
    return this.#status;
  }

  get ok(): boolean {
    return this.#status < 300;
  }

  get statusText(): string {
    return "";
  }

  get url(): string {
    return "";
  }

  get headers(): Headers {
    return this.#headers ??= new Headers(this.#fields);
  }

  get bodyUsed(): boolean {
    return this.#isSent || this.#real?.bodyUsed === true;
  }

  clone(): LightResponse {
    if (this.bodyUsed || this.#real?.body?.locked) {
      throw new TypeError("Cannot clone a Response whose body has been read, or is being read");
    }
    return new LightResponse(this.#content, this.#status, this.#pairs());
  }

  #pairs(): FieldPairs {
    return this.#headers === undefined ? this.#fields : [...this.#headers];
  }

  #toReal(): Response {
    if (this.#real === undefined) {
      this.#real = new Native(this.#content, { status: this.#status, headers: this.#pairs() });
      if (this.#isSent) this.#real.body?.getReader().cancel();
    } else if (this.#headers !== undefined) {
      // `blob()` and `formData()` go by the type, which may have changed since the real one was made.
      const type = this.#headers.get("content-type");
      if (type === null) this.#real.headers.delete("content-type");
      else this.#real.headers.set("content-type", type);
    }
    return this.#real;
  }
}

function pairsOf(headers: HeadersInit | undefined): FieldPairs {
  if (headers === undefined) return [];
  if (headers instanceof Headers) return [...headers];
  return plainPairsOf(headers) ?? [...new Headers(headers)];
}

/** The entries of a record that needs no trimming, converting or joining. */
function plainPairsOf(headers: unknown): FieldPairs | undefined {
  if (typeof headers !== "object" || headers === null || Symbol.iterator in headers) return undefined;
  const pairs: FieldPairs = [];
  for (const key of Object.keys(headers)) {
    const value: unknown = Reflect.get(headers, key);
    if (!isToken(key) || typeof value !== "string" || !PLAIN_VALUE.test(value)) return undefined;
    const name = key.toLowerCase();
    for (const pair of pairs) if (pair[0] === name) return undefined;
    pairs.push([name, value]);
  }
  return pairs;
}

export function isType([name]: [string, string]): boolean {
  return name === "content-type";
}

function byName([a]: [string, string], [b]: [string, string]): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
