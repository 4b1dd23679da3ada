import { handled } from "../internal/promises.ts";
import { closedError, readPendingError } from "./errors.ts";
import type { Address, Certificate, Socket, TlsConnectOptions } from "./types.ts";

/** An accepted connection whose TLS handshake may still be under way. Reads and writes wait for it. */
export class HandshakingSocket implements Socket {
  readonly secure = true;
  readonly #handshake: Promise<Socket>;
  /** The plain connection, then the secure one. */
  #socket: Socket;
  #ready = false;
  #closed = false;
  #readWaiting = false;

  /** `handshake` must reject if `plain` is closed before it is done. */
  constructor(plain: Socket, handshake: Promise<Socket>) {
    this.#socket = plain;
    this.#handshake = handled(handshake.then((socket) => {
      this.#socket = socket;
      if (this.#closed) socket.close();
      return socket;
    }, (error) => {
      plain.close();
      throw this.#closed ? closedError() : error;
    }));
    // The calls that waited run straight after this, so a later one cannot overtake them.
    handled(this.#handshake.then(() => this.#ready = true));
  }

  /** The secure socket, once calls go straight to it. */
  get established(): Socket | undefined {
    return this.#ready ? this.#socket : undefined;
  }

  get localAddress(): Address | undefined {
    return this.#socket.localAddress;
  }

  get remoteAddress(): Address | undefined {
    return this.#socket.remoteAddress;
  }

  get alpn(): string | undefined {
    return this.#socket.alpn;
  }

  get peerCertificate(): Certificate | undefined {
    return this.#socket.peerCertificate;
  }

  read(): Promise<Uint8Array | null> {
    return this.#ready ? this.#socket.read() : this.#readLater();
  }

  write(data: Uint8Array): void | Promise<void> {
    return this.#ready ? this.#socket.write(data) : handled(this.#handshake.then((socket) => socket.write(data)));
  }

  closeWrite(): Promise<void> {
    return this.#ready ? this.#socket.closeWrite() : handled(this.#handshake.then((socket) => socket.closeWrite()));
  }

  close(): void {
    this.#closed = true;
    this.#socket.close();
  }

  reset(): void {
    this.#closed = true;
    this.#socket.reset?.();
  }

  ref(): void {
    this.#socket.ref?.();
  }

  unref(): void {
    this.#socket.unref?.();
  }

  startTls(options: TlsConnectOptions): Promise<Socket> {
    return this.#handshake.then((socket) => socket.startTls!(options));
  }

  async #readLater(): Promise<Uint8Array | null> {
    if (this.#readWaiting) throw readPendingError();
    this.#readWaiting = true;
    try {
      return (await this.#handshake).read();
    } finally {
      this.#readWaiting = false;
    }
  }
}
