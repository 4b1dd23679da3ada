/** A message as it is received: text, or bytes in a buffer of their own. */
export type WebSocketMessage = string | Uint8Array<ArrayBuffer>;

/** What can be sent: a string goes as a text message, and anything else as a binary one. */
export type WebSocketData = string | ArrayBufferView | ArrayBuffer;

/** How a WebSocket closed. */
export interface WebSocketCloseStatus {
  /**
   * The code in the peer's close frame; 1005 if that had none, and 1006 if no such frame came.
   * If the peer broke the protocol, the code that it was sent.
   */
  readonly code: number;
  /** The text that came with the code, which may be empty. */
  readonly reason: string;
}

/** How a WebSocket compresses. */
export interface WebSocketCompressOptions {
  /** Messages of fewer bytes go uncompressed. Defaults to 1024. */
  minSize?: number;
  /**
   * Lets messages refer to earlier ones, which makes small and similar ones much smaller. It holds about 330 KiB for
   * each connection. Defaults to `false`.
   */
  contextTakeover?: boolean;
}

/** Settings of either side of a WebSocket. Times are in ms, and -1 means never. */
export interface WebSocketOptions {
  /** The subprotocols that this side speaks, most wanted first. The server's order decides. */
  protocols?: string | readonly string[];
  /** The largest message to receive, in bytes once decompressed. Defaults to 16 MiB; a larger one closes with 1009. */
  maxMessageSize?: number;
  /** Compresses messages with permessage-deflate (RFC 7692), if the peer agrees. Defaults to `false`. */
  compress?: boolean | WebSocketCompressOptions;
  /**
   * Pings a peer that has been silent this long, and drops it if it stays silent as long again, or takes nothing of
   * what waits for it for twice as long. Defaults to -1.
   */
  heartbeat?: number;
  /** How long the peer may take to finish a close before it is dropped. Defaults to 5000. */
  closeTimeout?: number;
}

/**
 * An open WebSocket, on either side. It reads all the time, so it answers pings and sees a close even if nobody
 * iterates it, until its queue of unread messages is full.
 * The promises of its methods reject when awaited, but never count as unhandled.
 */
export interface WebSocketConnection extends AsyncIterable<WebSocketMessage> {
  /** The subprotocol that was agreed, or `""`. */
  readonly protocol: string;
  /** The server's `Sec-WebSocket-Extensions`, which starts with `permessage-deflate` if that was agreed, or `""`. */
  readonly extensions: string;
  /** Resolves when the WebSocket has closed, for whatever reason. It never rejects. */
  readonly closed: Promise<WebSocketCloseStatus>;
  /** The number of bytes sent that the socket has not taken yet. It grows if `send` is not awaited for a slow peer. */
  readonly bufferedAmount: number;
  /**
   * Sends one message. Resolves when the socket has taken it and `data` may be changed, so it waits for a slow peer.
   * Rejects with `WriteAbortedError` once the WebSocket is closing.
   */
  send(data: WebSocketData): Promise<void>;
  /** Sends a ping of up to 125 bytes. Resolves as `send` does; to wait for answers, use the `heartbeat` option. */
  ping(data?: WebSocketData): Promise<void>;
  /**
   * Closes, after what has been sent, with `code` (1000 by default) and a `reason` of up to 123 bytes. Resolves when
   * `closed` does. Rejects only with `ValueError`, for a bad argument, and then changes nothing.
   */
  close(code?: number, reason?: string): Promise<void>;
  /**
   * Yields the messages until the WebSocket closes; leaving the loop closes it with 1000. After the last whole message,
   * throws `ProtocolError` if the peer broke the protocol, `ReadAbortedError` if it left in the middle of a message,
   * and `TimeoutError` if it missed the heartbeat.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<WebSocketMessage>;
  /** Does what `close` does. */
  [Symbol.asyncDispose](): Promise<void>;
}
