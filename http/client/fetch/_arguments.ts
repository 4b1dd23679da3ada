// What the two arguments of a fetch ask for, taken together.
import { ValueError } from "../../../errors.ts";
import { badOption } from "../../../internal/checks.ts";
import { normalizeMethod } from "../../exchange/web_method.ts";
import { type FieldsInit, type FieldValue, forEachField } from "../../message/fields.ts";

export type FieldList = [name: string, value: FieldValue][];

export interface FetchArguments {
  readonly url: string | URL;
  readonly method: string;
  /** As they were given, and not checked yet. */
  readonly headers: FieldList;
  /** The body in `init`, or `null`. */
  readonly body: unknown;
  /** The `Request` whose body, if it has one, is to be sent. */
  readonly bodyOwner: Request | undefined;
  readonly signal: AbortSignal | null | undefined;
  readonly redirect: RequestRedirect;
  readonly integrity: string;
  readonly credentials: RequestCredentials | undefined;
  readonly cache: RequestCache | undefined;
}

/** On Node a request's signal stops following the one it was given once the request has been collected. */
const requestsBySignal = /* @__PURE__ */ new WeakMap<AbortSignal, Request>();

export function readArguments(input: string | URL | Request, init: RequestInit | undefined): FetchArguments {
  const request = typeof input === "object" && input !== null && "url" in input ? input : undefined;
  const redirect = init?.redirect ?? request?.redirect ?? "follow";
  if (redirect !== "follow" && redirect !== "manual" && redirect !== "error") {
    throw badOption("redirect", redirect, "follow, manual or error");
  }
  const method = normalizeMethod(init?.method ?? request?.method ?? "GET");
  const body = init?.body ?? null;
  const takesBody = method !== "GET" && method !== "HEAD";
  if (body === null && request?.bodyUsed) {
    throw new ValueError("BAD_BODY", "Cannot fetch with a Request whose body has been read");
  }
  if (!takesBody && (body !== null || request?.body)) {
    throw new ValueError("BAD_BODY", `Cannot fetch with a body and the method ${method}`);
  }
  if (request !== undefined) requestsBySignal.set(request.signal, request);
  return {
    url: request?.url ?? input as string | URL,
    method,
    headers: listOf(init?.headers as FieldsInit | undefined ?? request?.headers),
    body,
    bodyOwner: takesBody && body === null ? request : undefined,
    signal: init?.signal === undefined ? request?.signal : init.signal,
    redirect,
    integrity: init?.integrity ?? request?.integrity ?? "",
    credentials: init?.credentials ?? request?.credentials,
    cache: init?.cache ?? request?.cache,
  };
}

function listOf(headers: FieldsInit | undefined): FieldList {
  const list: FieldList = [];
  if (headers !== undefined) forEachField(headers, (to, ...field) => to.push(field), list);
  return list;
}

/** A field's value as `Headers` takes it: any value, as text, less the white space at either end. */
export function normalizeValue(value: unknown): string {
  const text = String(value);
  let [start, end] = [0, text.length];
  while (start < end && " \t\r\n".includes(text[start])) start++;
  while (end > start && " \t\r\n".includes(text[end - 1])) end--;
  return text.slice(start, end);
}
