// What the Fetch standard asks of a response, and of a failure.
import { ownBuffer } from "../../../internal/gatherer.ts";
import type { ClientResponse } from "../../exchange/client_response.ts";

type Signal = AbortSignal | null | undefined;

/** Retry logic knows a network failure by this class and these very words. */
export function networkError(cause: unknown, signal: Signal): unknown {
  return signal?.aborted ? signal.reason : new TypeError("fetch failed", { cause });
}

export function markFetched(response: Response): void {
  const refusal = { value: refuseChange, configurable: true, writable: true };
  Object.defineProperties(response.headers, { append: refusal, delete: refusal, set: refusal });
  Object.defineProperty(response, "type", { value: "basic", configurable: true });
}

function refuseChange(): never {
  throw new TypeError("Cannot change the immutable headers of a fetched Response: copy them with new Headers(headers)");
}

/** Programs written for `fetch` drop bodies unread, and count on garbage collection to free the connection. */
let unread: FinalizationRegistry<ClientResponse> | undefined;

/** The body of `response` as a byte stream, which reads only what is asked for. */
export function byteStreamOf(response: ClientResponse, signal: Signal): ReadableStream<Uint8Array<ArrayBuffer>> {
  let isCancelled = false;
  const stream = new ReadableStream({
    type: "bytes",
    async pull(controller) {
      let piece;
      try {
        signal?.throwIfAborted();
        do piece = await response.read(); while (piece?.length === 0);
      } catch (error) {
        response.close();
        throw networkError(error, signal);
      }
      if (isCancelled) return;
      if (piece !== null) return controller.enqueue(ownBuffer(piece));
      controller.close();
      controller.byobRequest?.respond(0);
    },
    cancel() {
      isCancelled = true;
      response.close();
    },
  });
  (unread ??= new FinalizationRegistry(closeResponse)).register(stream, response);
  return stream;
}

function closeResponse(response: ClientResponse): void {
  response.close();
}
