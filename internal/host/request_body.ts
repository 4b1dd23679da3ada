// A `Request` shows every body as a stream, and the standard has no way to ask what it was made from. Each runtime
// gives that away by other means. None of them is promised, so whatever is not recognised counts as a stream.
import { ignore } from "../promises.ts";
import { currentRuntime } from "./runtime.ts";

type SizedBody = Promise<ArrayBuffer | Blob>;

/** Takes the body of `request` if it was made from text, bytes, a `Blob` or a form, and else leaves it untouched. */
export function takeSizedBody(request: Request): SizedBody | undefined {
  return currentRuntime() === "bun" ? byInspection(request) : bySource(request) ?? byMode(request);
}

/** Bun prints what a body is made of, until its stream has been asked for. A file's `Blob` stays on the disk. */
function byInspection(request: Request): SizedBody | undefined {
  const { inspect } = Reflect.get(globalThis, "Bun") as { inspect(value: unknown): string };
  const kind = /^ {2}(Blob|File|FileRef) \(/m.exec(inspect(request))?.[1];
  if (kind === undefined) return undefined;
  return kind === "FileRef" ? request.blob() : request.arrayBuffer();
}

/** Deno, and Node up to 22, keep the standard's record of a request under a symbol. */
function bySource(request: Request): SizedBody | undefined {
  for (const key of Object.getOwnPropertySymbols(request)) {
    const source: unknown = Reflect.get(request, key)?.body?.source;
    if (source === undefined || source === null) continue;
    if (!(source instanceof Blob)) return request.arrayBuffer();
    request.body?.cancel().catch(ignore);
    return Promise.resolve(source);
  }
  return undefined;
}

let refusesStreams: boolean | undefined;

/** By the standard, the mode "no-cors" takes any body but a stream. */
function byMode(request: Request): SizedBody | undefined {
  refusesStreams ??= withoutCors(streamedRequest()) === undefined;
  return refusesStreams && request.body !== null ? withoutCors(request)?.arrayBuffer() : undefined;
}

function streamedRequest(): Request {
  return new Request(
    "http://localhost/",
    { method: "POST", body: new ReadableStream(), duplex: "half" } as RequestInit,
  );
}

function withoutCors(request: Request): Request | undefined {
  try {
    return new Request(request, { method: "POST", mode: "no-cors", signal: null });
  } catch {
    return undefined;
  }
}
