import { HttpRequestError, ProtocolError, ValueError } from "../../../errors.ts";
import { checkCount, checkObject } from "../../../internal/checks.ts";
import { ignore } from "../../../internal/promises.ts";
import { show } from "../../../internal/show.ts";
import type { ClientResponse } from "../../exchange/client_response.ts";
import { parseMediaType } from "../../message/media_type.ts";
import { EventParser } from "./_parser.ts";
import type { EventReader, IncomingEvent, ReadEventsOptions } from "./types.ts";

/** A stream that was given no type has none, or the one that `Response` makes up for text. */
const READABLE_TYPES = ["text/event-stream", "text/plain", ""];

/** The body of either kind of response. */
interface Body {
  read(): Promise<Uint8Array | null>;
  close(): void;
}

/**
 * Reads the server-sent events of a response, from netkit's client or from any `fetch`. Leaving the loop closes the
 * response. The loop throws `HttpRequestError` for a status outside 2xx, and `ProtocolError` for a body of another
 * type or an event past `maxEventSize`. It does not reconnect.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { readEvents } from "netkit";
 *
 * const response = new Response("id: 7\ndata: green\ndata: tea\n\n");
 * for await (const event of readEvents(response)) {
 *   assert.deepEqual(event, { event: "message", data: "green\ntea", id: "7" });
 * }
 * ```
 */
export function readEvents(response: ClientResponse | Response, options: ReadEventsOptions = {}): EventReader {
  checkObject("options", options, "an object such as { maxEventSize }");
  const { maxEventSize = 16 * 2 ** 20 } = options;
  const parser = new EventParser(checkCount("maxEventSize", maxEventSize));
  const body = bodyIn(response);
  let hasLeft = false;

  async function* read(): AsyncGenerator<IncomingEvent, void, undefined> {
    try {
      checkIsEventStream(response);
      for (let bytes; (bytes = await body.read()) !== null;) for (const event of parser.push(bytes)) yield event;
    } catch (error) {
      if (!hasLeft) throw error;
    } finally {
      body.close();
    }
  }

  const events = read();
  const reader: EventReader = {
    get lastEventId() {
      return parser.lastEventId;
    },
    get retry() {
      return parser.retry;
    },
    next: () => events.next(),
    return() {
      // A generator alone would wait for the next event first, and would close nothing before its first.
      hasLeft = true;
      body.close();
      return events.return();
    },
    [Symbol.asyncIterator]: () => reader,
  };
  return reader;
}

function bodyIn(response: ClientResponse | Response): Body {
  if (typeof response?.headers?.get !== "function" || !("read" in response || "body" in response)) {
    const hint = response instanceof Promise ? "; await it first" : "";
    throw new ValueError("BAD_DATA", `Cannot read events from ${show(response)}: expected a response${hint}`);
  }
  if ("read" in response) return response;
  if (response.bodyUsed || response.body?.locked) {
    throw new ValueError("BODY_USED", "Cannot read events from a response whose body has been read already");
  }
  const reader = response.body?.getReader();
  return {
    read: async () => (await reader?.read())?.value ?? null,
    close: () => void reader?.cancel().catch(ignore),
  };
}

/** An error page or a JSON answer would otherwise pass for a stream with no events. */
function checkIsEventStream({ status, headers }: ClientResponse | Response): void {
  if (status < 200 || status > 299) {
    throw new HttpRequestError("ERROR_STATUS", `Cannot read events: the server answered ${status}`, { status });
  }
  const { type } = parseMediaType(headers.get("content-type") ?? "");
  if (status === 204 || READABLE_TYPES.includes(type)) return;
  throw new ProtocolError("NOT_AN_EVENT_STREAM", `Cannot read events from ${show(type)}: expected text/event-stream`);
}
