import type { Duplex } from "node:stream";
import { nextTurn } from "../../internal/host/timers.ts";
import { ignore } from "../../internal/promises.ts";
import type { Address, Socket } from "../types.ts";

/** Hears that the socket failed, in a read or else in a write. */
type FailureListener = (error: unknown, reading: boolean) => void;

/** Presents a socket as the stream that `node:tls` runs over. */
export class SocketDuplex {
  readonly stream: Duplex;
  readonly #socket: Socket;
  #onFailure: FailureListener = ignore;
  #failure: Parameters<FailureListener> | undefined;
  #held = false;
  #reading = false;

  constructor(socket: Socket) {
    this.#socket = socket;
    const { Duplex } = process.getBuiltinModule("node:stream");
    // A failed write is reported past the stream, which would otherwise be destroyed with the peer's last words unread.
    const finish = (writing: void | Promise<void>, done: () => void) => {
      if (writing === undefined) done();
      else writing.then(done, (error) => this.#fail(error, false));
    };
    this.stream = new Duplex({
      read: ignore,
      write: (chunk, _encoding, done) => finish(socket.write(chunk), done),
      final: (done) => finish(socket.closeWrite(), done),
    });
    this.stream.on("error", ignore);
    this.#feed();
  }

  get localAddress(): Address | undefined {
    return this.#socket.localAddress;
  }

  get remoteAddress(): Address | undefined {
    return this.#socket.remoteAddress;
  }

  /** Settles as `handshake` does, or rejects as soon as the socket fails. */
  during<T>(handshake: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.reportTo(reject);
      handshake.then(resolve, reject);
    });
  }

  /** Sends failures to `listener` from now on, and the one that there has been. */
  reportTo(listener: FailureListener): void {
    this.#onFailure = listener;
    if (this.#failure !== undefined) listener(...this.#failure);
  }

  /** On Deno a paused TLS stream goes on reading, so backpressure is applied here. */
  hold(held: boolean): void {
    this.#held = held;
    if (!held && !this.#reading) this.#feed();
  }

  /** On Bun a TLS stream reports a write as done while its encrypted bytes still wait here. */
  flush(done: () => void): void {
    const { stream } = this;
    if (stream.writableEnded && !stream.writableFinished) stream.once("finish", done);
    else if (stream.writableLength > 0) stream.write(new Uint8Array(0), done);
    else done();
  }

  close(): void {
    this.#socket.close();
    this.stream.destroy();
  }

  reset(): void {
    this.#socket.reset?.();
  }

  ref(): void {
    this.#socket.ref?.();
  }

  unref(): void {
    this.#socket.unref?.();
  }

  async #feed(): Promise<void> {
    this.#reading = true;
    try {
      while (!this.#held) {
        const chunk = await this.#socket.read();
        this.stream.push(chunk);
        if (chunk === null) return;
      }
      this.#reading = false;
    } catch (error) {
      // The bytes that came before are decrypted within this turn.
      nextTurn(() => this.#fail(error, true));
    }
  }

  #fail(error: unknown, reading: boolean): void {
    this.#failure = [error, reading];
    this.#onFailure(error, reading);
  }
}
