import { OsError, ProtocolError, ReadAbortedError, TlsError, ValueError } from "../../errors.ts";
import { handled } from "../../internal/promises.ts";
import { closedError, writeAfterEndError } from "../../transport/errors.ts";
import type { Address, Socket } from "../../transport/types.ts";
import type { Channel } from "./pipe.ts";

/** A socket that HTTP is done with. It first gives what its channel had read, or was about to. */
export class DetachedSocket implements Socket {
  readonly #channel: Channel;
  readonly #socket: Socket;
  #readEnded = false;
  #writeEnded = false;
  #writeClosed: Promise<void> | undefined;
  #closedByUser = false;
  /** There only if the socket underneath has it, as the interface allows. */
  startTls: Socket["startTls"];

  constructor(channel: Channel) {
    const socket = channel.socket;
    this.#channel = channel;
    this.#socket = socket;
    channel.readAhead = false;
    channel.stopClocks();
    channel.outbox.uncork();
    const startTls = socket.startTls?.bind(socket);
    this.startTls = startTls && ((options) => {
      if (channel.inbox.length === 0) return startTls(options);
      throw new ProtocolError("UNEXPECTED_DATA", "Cannot start TLS: the peer sent data before the handshake");
    });
  }

  get localAddress(): Address | undefined {
    return this.#socket.localAddress;
  }

  get remoteAddress(): Address | undefined {
    return this.#socket.remoteAddress;
  }

  get secure(): boolean | undefined {
    return this.#socket.secure;
  }

  read(): Promise<Uint8Array | null> {
    const channel = this.#channel;
    const inherited = channel.inbox.length > 0 || channel.reading || channel.ended;
    return (inherited ? this.#readInherited() : this.#socket.read()).then(this.#afterRead, this.#afterFailure);
  }

  write(data: Uint8Array): void | Promise<void> {
    const outbox = this.#channel.outbox;
    // After closeWrite, the socket's refusal is the caller's own doing.
    if (this.#writeClosed !== undefined) return handled(Promise.reject(writeAfterEndError()));
    if (outbox.size > 0 && data instanceof Uint8Array) {
      outbox.add(data, data.length);
      return outbox.flush();
    }
    const pending = this.#socket.write(data);
    if (pending) Promise.resolve(pending).catch(this.#blamePeer);
    return pending;
  }

  closeWrite(): Promise<void> {
    if (this.#writeClosed !== undefined) return this.#writeClosed;
    this.#writeClosed = this.#channel.outbox.end().then(() => {
      this.#writeEnded = true;
      if (this.#readEnded) this.#release();
    });
    this.#writeClosed.catch(this.#blamePeer);
    return this.#writeClosed;
  }

  close(): void {
    this.#closedByUser ||= !this.#channel.closed;
    this.#release();
  }

  reset(): void {
    this.#socket.reset?.();
    this.close();
  }

  ref(): void {
    this.#socket.ref?.();
  }

  unref(): void {
    this.#socket.unref?.();
  }

  async #readInherited(): Promise<Uint8Array | null> {
    const channel = this.#channel;
    while (channel.inbox.length === 0 && !channel.ended) await channel.wait();
    const data = channel.inbox.data(Infinity);
    if (data !== undefined) return data;
    if (channel.endedCleanly || this.#readEnded) return null;
    const failure = channel.failure;
    throw failure instanceof ReadAbortedError ? failure.cause ?? failure : failure;
  }

  // A server counts this socket until it closes, so one that is of no more use closes by itself.
  readonly #afterRead = (data: Uint8Array | null): Uint8Array | null => {
    if (data === null) {
      this.#readEnded = true;
      if (this.#writeEnded) this.#release();
    }
    return data;
  };

  readonly #afterFailure = (error: unknown): never => {
    this.#blamePeer(error);
    if (error instanceof OsError || error instanceof TlsError) this.#release();
    throw error;
  };

  readonly #blamePeer = (error: unknown): void => {
    if (!this.#closedByUser && !(error instanceof ValueError)) this.#channel.blamePeer(error);
  };

  #release(): void {
    if (!this.#channel.closed) this.#channel.close(closedError());
  }
}
