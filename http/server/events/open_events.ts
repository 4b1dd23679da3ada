import { WriteAbortedError } from "../../../errors.ts";
import { onAbort } from "../../../internal/abort.ts";
import { badOption, checkObject, refuseForeignOptions } from "../../../internal/checks.ts";
import { checkDuration, Countdown } from "../../../internal/clock.ts";
import { encodeLatin1, utf8Length } from "../../../internal/host/text.ts";
import { handled, ignore } from "../../../internal/promises.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import { messageOf, type ServerResponse } from "../../exchange/writer.ts";
import { HeaderFields } from "../../message/fields.ts";
import { formatEvent } from "./_format.ts";
import type { EventWriter, OpenEventsOptions, OutgoingEvent } from "./types.ts";

/** The last one keeps nginx from holding events back until its buffer is full. */
const DEFAULT_FIELDS = { "Content-Type": "text/event-stream", "Cache-Control": "no-store", "X-Accel-Buffering": "no" };

/**
 * Answers with a stream of server-sent events, whose header goes out at once. The stream outlives the handler: it ends,
 * cleanly, when the client leaves, when the server begins to close, or on `close()`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { getContent, openEvents, serve } from "netkit";
 *
 * const server = await serve({ port: 0 }, async (req, res) => {
 *   const events = openEvents(req, res);
 *   await events.send({ event: "brewed", data: "green\ntea" });
 *   await events.close();
 * });
 * assert.equal(await getContent(server.url), "event: brewed\ndata: green\ndata: tea\n\n");
 * await server.close();
 * ```
 */
export function openEvents(req: ServerRequest, res: ServerResponse, options: OpenEventsOptions = {}): EventWriter {
  checkObject("options", options, "an object such as { heartbeat }");
  refuseForeignOptions(options, { headers: "fields" });
  const { heartbeat = 15_000 } = options;
  if (heartbeat === 0) throw badOption("heartbeat", heartbeat, "more than 0 milliseconds, or -1 for none");
  const quietTime = checkDuration("heartbeat", heartbeat);
  const fields = new HeaderFields(options.fields);
  for (const [name, value] of Object.entries(DEFAULT_FIELDS)) if (!fields.has(name)) fields.add(name, value);
  res.writeHead(200, fields).write("");
  return new OpenStream(req, res, quietTime);
}

class OpenStream implements EventWriter {
  readonly lastEventId: string | undefined;
  readonly #res: ServerResponse;
  readonly #ending = new AbortController();
  readonly #heartbeat: Countdown;
  readonly #listeners: (() => void)[] = [];
  #bufferedAmount = 0;

  constructor(req: ServerRequest, res: ServerResponse, quietTime: number) {
    const lastEventId = req.fields.get("last-event-id");
    this.lastEventId = lastEventId && new TextDecoder("utf-8", { ignoreBOM: true }).decode(encodeLatin1(lastEventId));
    this.#res = res;
    this.#heartbeat = new Countdown(() => {
      this.#heartbeat.start(quietTime);
      if (this.#bufferedAmount === 0) this.#write(":\n\n");
    }, true);
    this.#heartbeat.start(quietTime);

    this.#on(req.signal, () => this.#end(req.signal.reason));
    this.#on(req.closing, () => this.#end(closed("the server is closing")));
    if (req.method === "HEAD") this.#end(closed("an answer to HEAD has no body"));
    // The handler may end the response by itself, or have it cut by throwing.
    res.finished.then(() => this.#end(closed("the response has ended")));
  }

  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  get bufferedAmount(): number {
    return this.#bufferedAmount;
  }

  send(event: string | OutgoingEvent): Promise<void> {
    try {
      return this.#write(formatEvent(event));
    } catch (error) {
      messageOf(this.#res).observer.report(error); // Nobody may be waiting for the promise.
      return handled(Promise.reject(error));
    }
  }

  close(): Promise<void> {
    this.#end(closed("the stream has been closed"));
    return this.#res.finished.then(ignore);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #write(text: string): Promise<void> {
    if (this.#res.ended) this.#end(closed("the response has ended"));
    if (this.signal.aborted) return handled(Promise.reject(this.signal.reason));
    const size = utf8Length(text);
    this.#bufferedAmount += size;
    this.#heartbeat.extend();
    return handled(this.#res.write(text).finally(() => this.#bufferedAmount -= size));
  }

  #on(signal: AbortSignal, callback: () => void): void {
    if (signal.aborted) callback();
    else if (!this.signal.aborted) this.#listeners.push(onAbort(signal, callback));
  }

  #end(reason: unknown): void {
    if (this.signal.aborted) return;
    this.#heartbeat.stop();
    for (const stopListening of this.#listeners) stopListening();
    // This is how a handler's loop is meant to end, so it is nothing to log.
    messageOf(this.#res).observer.blamePeer(reason);
    if (!this.#res.ended) this.#res.end();
    this.#ending.abort(reason);
  }
}

function closed(why: string): WriteAbortedError {
  return new WriteAbortedError("CLOSED", `Cannot send any more events: ${why}`);
}
