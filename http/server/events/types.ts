import type { FieldsInit } from "../../message/fields.ts";

/** An event to send. With neither `data` nor `event`, it only sets the client's `id` or `retry`. */
export interface OutgoingEvent {
  /** Any text. Each line break arrives as `"\n"`. */
  data?: string;
  /** The name that the client listens for, on one line. Without it, that is `"message"`. */
  event?: string;
  /** What the client sends back as `lastEventId` when it reconnects, on one line. */
  id?: string | number;
  /** How many ms the client is to wait before it reconnects. */
  retry?: number;
}

/** How `openEvents` answers. */
export interface OpenEventsOptions {
  /** After this many quiet ms a comment goes out, to keep proxies from closing. Defaults to 15 000; -1 for none. */
  heartbeat?: number;
  /** More fields for the response's header. They replace the default ones of the same name. */
  fields?: FieldsInit;
}

/** A response that carries server-sent events. */
export interface EventWriter extends Disposable {
  /** The `id` of the last event that a reconnecting client got. It is the client's text. */
  readonly lastEventId: string | undefined;
  /** Aborts when the stream ends: the client has left, the server has begun to close, or `close` was called. */
  readonly signal: AbortSignal;
  /** The number of bytes sent that the socket has not taken yet, by which a broadcast can tell a slow client. */
  readonly bufferedAmount: number;
  /**
   * Sends an event, and resolves when there is room for more. Rejects with `signal.reason` once the stream has ended,
   * which a handler need not catch, and with `ValueError` for a bad event. Never counts as unhandled.
   */
  send(event: string | OutgoingEvent): Promise<void>;
  /** Ends the response cleanly, after what was sent. Never rejects. An `EventSource` will reconnect. */
  close(): Promise<void>;
}

/** An event that was received. */
export interface IncomingEvent {
  /** Its name, which is `"message"` unless the server gave one. */
  event: string;
  /** Its data lines, joined by `"\n"`. */
  data: string;
  /** The last id that the stream has set, in this event or before it; `""` if there is none. */
  id: string;
}

/** How much `readEvents` accepts. */
export interface ReadEventsOptions {
  /** The most bytes that the lines of one event may have. Defaults to 16 MiB. */
  maxEventSize?: number;
}

/** The events of one response, and what a caller needs in order to reconnect. */
export interface EventReader extends AsyncIterableIterator<IncomingEvent> {
  /** What to send as `Last-Event-ID`; `""` if there is nothing. */
  readonly lastEventId: string;
  /** How many ms the server asked its client to wait before reconnecting, if it has. */
  readonly retry: number | undefined;
}
