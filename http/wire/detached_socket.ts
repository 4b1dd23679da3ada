import { OsError, ProtocolError, ReadAbortedError, TlsError, ValueError } from "../../errors.ts";
import { isBytes } from "../../internal/data.ts";
import { ownBuffer } from "../../internal/gatherer.ts";
import { handled } from "../../internal/promises.ts";
import type { DirectReader } from "../../transport/direct_reader.ts";
import { closedError, writeAfterEndError } from "../../transport/errors.ts";
import { readDirectly } from "../../transport/read_directly.ts";
import type { Address, Certificate, Socket } from "../../transport/types.ts";
import type { Pipe } from "./pipe.ts";

/** The socket of a pipe, taken over for another protocol. It first gives what its pipe had read, or was about to. */
export class DetachedSocket implements Socket {
  readonly #pipe: Pipe;
  readonly #socket: Socket;
  #readEnded = false;
  #writeEnded = false;
  #writeClosed: Promise<void> | undefined;
  #closedByUser = false;
  /** There only if the socket underneath has it, as the interface allows. */
  startTls: Socket["startTls"];

  constructor(pipe: Pipe) {
    const socket = pipe.socket;
    this.#pipe = pipe;
    this.#socket = socket;
    pipe.handOver();
    const startTls = socket.startTls?.bind(socket);
    this.startTls = startTls && ((options) => {
      if (pipe.inbox.length === 0) return startTls(options);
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

  get alpn(): string | undefined {
    return this.#socket.alpn;
  }

  get peerCertificate(): Certificate | undefined {
    return this.#socket.peerCertificate;
  }

  read(): Promise<Uint8Array | null> {
    return (this.#inherits ? this.#readInherited() : this.#socket.read()).then(this.#afterRead, this.#afterFailure);
  }

  /** As `readDirectly`, for a protocol of netkit's own. */
  readTo(reader: DirectReader): void {
    if (this.#inherits) return readDirectly(this, reader);
    readDirectly(this.#socket, {
      onChunk: (chunk, isLent) => reader.onChunk(this.#afterRead(chunk), isLent),
      onReadError: (error) => reader.onReadError(this.#noteFailure(error)),
    });
  }

  write(data: Uint8Array): void | Promise<void> {
    const outbox = this.#pipe.outbox;
    // After closeWrite, the socket's refusal is the caller's own doing.
    if (this.#writeClosed !== undefined) return handled(Promise.reject(writeAfterEndError()));
    if (outbox.size > 0 && isBytes(data)) {
      outbox.add(data, data.length);
      return outbox.flush();
    }
    const pending = this.#socket.write(data);
    if (pending) Promise.resolve(pending).catch(this.#blamePeer);
    return pending;
  }

  closeWrite(): Promise<void> {
    if (this.#writeClosed !== undefined) return this.#writeClosed;
    this.#writeClosed = this.#pipe.outbox.end().then(() => {
      this.#writeEnded = true;
      if (this.#readEnded) this.#release();
    });
    this.#writeClosed.catch(this.#blamePeer);
    return this.#writeClosed;
  }

  close(): void {
    this.#closedByUser ||= !this.#pipe.closed;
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

  get #inherits(): boolean {
    const pipe = this.#pipe;
    return pipe.inbox.length > 0 || pipe.reading || pipe.ended;
  }

  async #readInherited(): Promise<Uint8Array | null> {
    const pipe = this.#pipe;
    while (pipe.inbox.length === 0 && !pipe.ended) await pipe.wait();
    const data = pipe.inbox.data(Infinity);
    if (data !== undefined) return ownBuffer(data);
    if (pipe.endedCleanly || this.#readEnded) return null;
    const failure = pipe.failure;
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
    throw this.#noteFailure(error);
  };

  #noteFailure(error: unknown): unknown {
    this.#blamePeer(error);
    if (error instanceof OsError || error instanceof TlsError) this.#release();
    return error;
  }

  readonly #blamePeer = (error: unknown): void => {
    if (!this.#closedByUser && !(error instanceof ValueError)) this.#pipe.blamePeer(error);
  };

  #release(): void {
    if (!this.#pipe.closed) this.#pipe.close(closedError());
  }
}
