// What the Fetch standard makes of its arguments, where `client.fetch` does otherwise.
import { ValueError } from "../../../errors.ts";
import { badOption, checkObject } from "../../../internal/checks.ts";
import { asBytes } from "../../../internal/data.ts";
import { isStreamedBody } from "../../exchange/pieces.ts";
import { isForbiddenMethod } from "../../exchange/web_method.ts";
import { isForm } from "../../form/parts.ts";
import { parseUrl, showUrl } from "../../message/url.ts";
import { type Call, decides } from "../call.ts";
import { type FetchArguments, type FieldList, normalizeValue, readArguments } from "./_arguments.ts";

export interface StandardArguments extends FetchArguments {
  readonly url: URL;
}

const CHOICES = {
  cache: ["default", "no-store", "reload", "no-cache", "force-cache", "only-if-cached"],
  credentials: ["omit", "same-origin", "include"],
  mode: ["same-origin", "no-cors", "cors"],
} as const;
const CONDITIONS = ["if-modified-since", "if-none-match", "if-unmodified-since", "if-match", "if-range"];

export function readStandardArguments(input: string | URL | Request, init: RequestInit | undefined): StandardArguments {
  if (init !== undefined && init !== null) checkInit(init);
  const args = readArguments(input, init);
  if (isForbiddenMethod(args.method)) {
    throw new ValueError("BAD_METHOD", `Cannot fetch with the method ${args.method}: use client.request for that`);
  }
  return { ...args, url: absoluteUrl(String(args.url)), headers: combined(args.headers), body: extracted(args.body) };
}

function checkInit(init: RequestInit): void {
  checkObject("the options of a fetch", init);
  for (const [name, choices] of Object.entries(CHOICES)) {
    const value = Reflect.get(init, name);
    if (value !== undefined && !choices.includes(value as never)) throw badOption(name, value, choices.join(" or "));
  }
}

function absoluteUrl(text: string): URL {
  const url = parseUrl(text);
  if (url !== undefined && url.username === "" && url.password === "") return url;
  const problem = url ? "a fetch takes no credentials in its URL; send Authorization" : "expected an absolute URL";
  throw new ValueError("BAD_URL", `Cannot fetch ${showUrl(text)}: ${problem}`);
}

/** One line for each name, as `Headers` gives them, less the fields that would send the request astray. */
function combined(headers: FieldList): FieldList {
  const byName = new Map<string, [string, string]>();
  for (const [name, given] of headers) {
    const key = String(name).toLowerCase();
    const value = normalizeValue(given);
    const field = byName.get(key);
    if (field === undefined) byName.set(key, [name, value]);
    else field[1] += (key === "cookie" ? "; " : ", ") + value;
  }
  byName.delete("host");
  byName.delete("transfer-encoding");
  return [...byName.values()];
}

/** Bytes are copied, so that the caller may change them at once. What is no kind of body goes as text. */
function extracted(body: unknown): unknown {
  if (body === null || typeof body === "string") return body;
  const bytes = asBytes(body);
  if (bytes !== undefined) return new Uint8Array(bytes);
  return isStreamedBody(body) || body instanceof URLSearchParams || isForm(body) ? body : String(body);
}

/** The steps of the standard's "HTTP-network-or-cache fetch" that mean something without a page or a cache. */
export function addStandardFields(call: Call, { cache }: StandardArguments): void {
  const add = (name: string, value: string) => decides(call, name.toLowerCase()) || call.fields.add(name, value);
  add("Accept", "*/*");
  // Only a stream's length is the caller's to tell.
  if (call.payload === undefined || call.payload.length !== undefined) call.fields.delete("content-length");
  if (call.fields.has("range")) add("Accept-Encoding", "identity");
  const isConditional = (cache ?? "default") === "default" && CONDITIONS.some((name) => call.fields.has(name));
  if (cache === "no-cache") add("Cache-Control", "max-age=0");
  else if (cache === "no-store" || cache === "reload" || isConditional) {
    add("Pragma", "no-cache");
    add("Cache-Control", "no-cache");
  }
}
