import type { Address, PfxListenOptions, TlsListenOptions } from "../../transport/types.ts";

/** A running server. */
export interface Server {
  /** The address it listens on. */
  readonly address: Address;
  /** The TCP port; 0 on a Unix socket. */
  readonly port: number;
  /** The origin that reaches it from this machine, such as `http://127.0.0.1:8080`, with no slash at the end. */
  readonly url: string;
  /** The number of open connections, upgraded ones included. */
  readonly connections: number;
  /**
   * Stops accepting, closes idle connections and WebSockets, lets the requests in flight finish with
   * `Connection: close`, and cuts off whatever is left after `timeout` ms, 10 000 by default.
   * Resolves when every connection is closed.
   */
  close(options?: { timeout?: number }): Promise<void>;
  /**
   * Replaces the whole `tls` option for new connections, and leaves the open ones alone.
   * Throws for options that cannot be used, and then changes nothing.
   */
  setTls(options: TlsListenOptions | PfxListenOptions): void;
  /** Does what `close` does. */
  [Symbol.asyncDispose](): Promise<void>;
}
