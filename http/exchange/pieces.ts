// A body that a program gives piece by piece.
import { ValueError } from "../../errors.ts";
import { tagOf } from "../../internal/data.ts";
import { ignore } from "../../internal/promises.ts";

/** A body that is sent as it is read. A Node stream is an async iterable. */
export type StreamedBody = Blob | ReadableStream<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

export type Pieces = AsyncIterator<Uint8Array | string>;

export function isBlob(value: unknown): value is Blob {
  const tag = tagOf(value);
  return tag === "Blob" || tag === "File";
}

export function isStreamedBody(value: unknown): value is StreamedBody {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return false;
  return Symbol.asyncIterator in value || "getReader" in value || isBlob(value);
}

/** Unlike a stream's own iterator, this one's `return` cancels at once, even before a read or while one is pending. */
export function piecesOf(body: StreamedBody): Pieces {
  const source = isBlob(body) ? body.stream() : body;
  if ("getReader" in source) {
    if (source.locked) {
      throw new ValueError("BAD_BODY", "Cannot send a stream that is locked: it has been read from already");
    }
    const reader = source.getReader();
    return {
      next: () => reader.read() as Promise<IteratorResult<Uint8Array | string>>,
      return: (reason) => reader.cancel(reason).then(() => ({ done: true, value: undefined })),
    };
  }
  const pieces = source[Symbol.asyncIterator]();
  if (!isNodeStream(source)) return pieces;
  // Its iterator reports the error. With no listener, one that comes before a read would end the process.
  source.on("error", ignore);
  return {
    next: () => pieces.next(),
    return: () => (source.destroy(), Promise.resolve({ done: true, value: undefined })),
  };
}

/** Cancels a body that will not be sent, unless it is being read. */
export function discard(body: StreamedBody): void {
  new Promise((resolve) => resolve(piecesOf(body).return?.())).catch(ignore);
}

function isNodeStream(source: object): source is { on(event: string, listener: () => void): void; destroy(): void } {
  return ["on", "pipe", "destroy"].every((name) => typeof Reflect.get(source, name) === "function");
}
