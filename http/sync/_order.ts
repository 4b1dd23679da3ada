// Turns a caller's options into the plain data that the worker gets.
import { ValueError } from "../../errors.ts";
import { checkPermission } from "../../internal/host/thread_rules.ts";
import { captureEnvironment } from "../../internal/host/worker.ts";
import { show } from "../../internal/show.ts";
import { type Call, decides } from "../client/call.ts";
import type { DownloadOptions, ProxyOption, RequestOptions } from "../client/options.ts";
import { tlsSettings } from "../client/tls_settings.ts";
import type { MultipartData } from "../form/multipart_data.ts";
import { multipartParts, type Part } from "../form/parts.ts";
import { nextId } from "./_bridge.ts";
import { type Order, packBytes, packPart } from "./_messages.ts";

export type PlainProxy = ProxyOption | undefined;

/** The options that are cloned. One that the async client gains is a type error here until it has been dealt with. */
type PlainOption = Exclude<
  keyof DownloadOptions,
  "json" | "multipart" | "cookies" | "lookup" | `on${string}` | "signal" | "transport" | "trailers"
>;

const PROXY_VARIABLES = ["http_proxy", "HTTP_PROXY", "https_proxy", "HTTPS_PROXY", "no_proxy", "NO_PROXY"];

const lookupIds = /* @__PURE__ */ new WeakMap<object, number>();

/** Refuses what only an event loop can serve. Anything else that is wrong is left to the checks of the async client. */
export function refuseAsyncOptions(options: RequestOptions): void {
  const { signal, transport, trailers, body } = options ?? {};
  if (signal !== undefined && signal !== null) throw asyncOnly("the signal option", "timeout");
  if (transport !== undefined) throw asyncOnly("the transport option", "proxy or socketPath");
  if (trailers !== undefined) throw asyncOnly("the trailers option", "headers");
  if (typeof body !== "object" || body === null) return;
  if (body instanceof Blob || Symbol.asyncIterator in body) throw asyncOnly(`${show(body)} as a body`, "text or bytes");
}

/** `option` has been checked. */
export function plainProxy(option: ProxyOption | null | undefined): PlainProxy {
  if (!option) return undefined;
  if (typeof option !== "object" || !("url" in option)) return `${option}`;
  return { url: String(option.url), auth: option.auth, tls: option.tls && tlsSettings(option.tls).options };
}

export function makeOrder(
  action: Order["action"],
  call: Call,
  given: DownloadOptions,
  proxy: PlainProxy,
  transfer: ArrayBuffer[],
): Order {
  const { method, target, location, payload, settings } = call;
  const { userAgent, maxRedirects, timeout, connectTimeout, decompress, maxConnections, limits, socketPath } = settings;
  const headers: [string, string | null][] = [...call.fields];
  for (const name of call.omitted ?? []) headers.push([name, null]);
  let body, parts;
  if (typeof payload?.content === "function") parts = partsOf((given.multipart ?? given.body) as MultipartData);
  else if (payload !== undefined) {
    body = typeof payload.content === "string" ? payload.content : packBytes(payload.content, transfer);
    if (payload.contentType && !decides(call, "content-type")) headers.push(["Content-Type", payload.contentType]);
  }
  return {
    action,
    url: location.href,
    filename: undefined,
    options: {
      method,
      target,
      headers,
      body,
      userAgent,
      maxRedirects,
      timeout,
      connectTimeout,
      proxy,
      tls: settings.tls.options,
      login: settings.login,
      retry: settings.retry,
      decompress,
      codings: settings.codings,
      lenient: settings.lenient,
      http2: settings.http2,
      maxConnections,
      limits,
      socketPath,
      localAddress: settings.localAddress,
      resume: given.resume,
    } satisfies Record<PlainOption, unknown>,
    parts: parts?.map((part) => packPart(part, transfer)),
    environment: proxy === "env" ? captureEnvironment(PROXY_VARIABLES) : undefined,
    jar: settings.cookies && { cookie: settings.cookies.get(location.href) },
    lookup: settings.lookup && idOf(settings.lookup),
    hooksRequest: settings.onRequest !== undefined,
    hooksResponse: settings.onResponse !== undefined,
    reportsDownload: settings.onProgressChanged !== undefined,
    reportsUpload: call.onUploadProgress !== undefined,
  };
}

/** The worker has the permissions that the program started with, and this thread may have dropped some since. */
export function checkPermissions({ url, filename, parts }: Order): void {
  checkPermission("net", url);
  if (filename !== undefined) checkPermission("fs.write", filename);
  for (const { content } of parts ?? []) {
    if (typeof content === "object" && "path" in content) checkPermission("fs.read", content.path);
  }
}

function idOf(lookup: object): number {
  if (!lookupIds.has(lookup)) lookupIds.set(lookup, nextId());
  return lookupIds.get(lookup)!;
}

function partsOf(form: MultipartData | FormData): Part[] {
  const parts = multipartParts(form);
  const blob = parts.find(({ content }) => content instanceof Blob);
  if (blob === undefined) return parts;
  throw asyncOnly(`a Blob as part ${show(blob.name)}`, "a MultipartData with bytes or addFiles");
}

export function asyncOnly(what: string, instead: string): ValueError {
  return new ValueError("ASYNC_ONLY", `Cannot use ${what} in a blocking call: use ${instead}, or AsyncHttpClient`);
}
