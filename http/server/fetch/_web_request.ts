import { show } from "../../../internal/show.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import { requestFault } from "../../message/fault.ts";
import { escapeHighBytes } from "../../message/percent.ts";

const GATHERING_METHODS = ["arrayBuffer", "blob", "bytes", "formData", "json", "text"] as const;

/** The standard `Request` for `req`. */
export function toWebRequest(req: ServerRequest): Request {
  const { method } = req;
  if (/^(CONNECT|TRAC[EK])$/i.test(method)) {
    throw requestFault(501, "UNSUPPORTED_METHOD", `Cannot serve ${method}: a Request cannot have that method`);
  }
  const url = absoluteUrl(req);
  const init = { method, headers: [...req.fields], signal: req.signal };
  try {
    return req.ended || /^(GET|HEAD)$/i.test(method) ? new Request(url, init) : requestWithBody(url, init, req);
  } catch (cause) {
    throw requestFault(400, "BAD_TARGET", `Cannot make a Request for the target ${show(req.url)}`, cause);
  }
}

/** The scheme is the connection's, whatever an absolute target claims. */
function absoluteUrl({ url, fields, secure }: ServerRequest): string {
  const host = fields.get("host") || "localhost";
  const rest = url[0] === "/" ? host + url : url === "*" ? host : url.slice(url.indexOf("://") + 3);
  return `${secure ? "https" : "http"}://${escapeHighBytes(rest)}`;
}

/** `json()` and its like gather through `readAll`, so that `limits.body` holds for them as it does elsewhere. */
function requestWithBody(url: string, init: RequestInit, req: ServerRequest): Request {
  let mode: "gather" | "stream" | undefined;
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const data = (mode ??= "stream") === "gather" ? await req.readAll() : await req.read();
      if (data !== null) controller.enqueue(data);
      if (data === null || mode === "gather") controller.close();
    },
  }, { highWaterMark: 0 });
  const request = new Request(url, { ...init, body, duplex: "half" } as RequestInit);
  for (const name of GATHERING_METHODS) {
    const gather: (() => unknown) | undefined = request[name];
    if (gather === undefined) continue;
    const value = () => (mode ??= "gather", gather.call(request));
    Object.defineProperty(request, name, { value, configurable: true, writable: true });
  }
  return request;
}
