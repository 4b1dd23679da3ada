import { NetkitError, TlsError, ValueError } from "../errors.ts";
import { concat } from "../internal/bytes.ts";
import { isBytes } from "../internal/data.ts";
import { copyOf } from "../internal/host/memory.ts";
import { DONE, handled, ignore } from "../internal/promises.ts";
import type { DirectReader } from "./direct_reader.ts";
import {
  closedError,
  endedInHandshake,
  posixCode,
  readPendingError,
  serverHandshakeError,
  streamError,
  writeAfterEndError,
} from "./errors.ts";
import { describeCertificate } from "./tls/certificate.ts";
import type { Address, Certificate, Socket } from "./types.ts";

/** A write that has to wait its turn, or with no `data` the end of writing. */
interface Outgoing {
  data: Uint8Array | undefined;
  promise: Promise<void>;
  resolve(): void;
  reject(error: Error): void;
  next: Outgoing | undefined;
}

/**
 * The `Socket` contract, kept in one place: the order of calls, what waits, and what each call gives after an end, a
 * failure or a close. An adapter supplies the abstract methods, and reports what happens through the protected ones.
 */
export abstract class BaseSocket implements Socket {
  readonly remoteAddress: Address | undefined;
  readonly secure: boolean;
  #closed = false;
  #upgraded = false;
  #alpn: string | undefined;
  /** In DER until it is asked for. */
  #certificate: Uint8Array | Certificate | undefined;

  #unread: Uint8Array[] | undefined;
  /** What follows the unread chunks: `null` is the end of the stream, `undefined` is not known yet. */
  #readEnd: Error | null | undefined;
  #resolveRead: ((chunk: Uint8Array | null) => void) | undefined;
  #rejectRead: (error: Error) => void = ignore;
  /** Set in the place of those two. */
  #directReader: DirectReader | undefined;
  readonly #awaitChunk = (resolve: (chunk: Uint8Array | null) => void, reject: (error: Error) => void): void => {
    this.#resolveRead = resolve;
    this.#rejectRead = reject;
  };

  #firstWrite: Outgoing | undefined;
  #lastWrite: Outgoing | undefined;
  #writeError: Error | undefined;
  /** The system reports a reset once. If a write got it, reading finds only an end, which is not a clean one. */
  #writeSawReset = false;
  #writeClosed: Promise<void> | undefined;

  constructor(remoteAddress: Address | undefined, secure: boolean) {
    this.remoteAddress = remoteAddress;
    this.secure = secure;
  }

  abstract get localAddress(): Address | undefined;
  abstract ref(): void;
  abstract unref(): void;
  /** A reader is waiting: get the next chunk on its way to `received`. */
  protected abstract demand(): void;
  /** Gives the count of bytes taken at once. If that is not all, `sent` or a failure must follow, in a later call. */
  protected abstract send(data: Uint8Array): number;
  /** Ends the writing side; nothing is left to send. `sent` or a failure must follow. */
  protected abstract shutdown(): void;
  /** Frees the connection. Called once. */
  protected abstract release(reset: boolean): void;

  get alpn(): string | undefined {
    return this.#alpn;
  }

  get peerCertificate(): Certificate | undefined {
    if (this.#certificate instanceof Uint8Array) this.#certificate = describeCertificate(this.#certificate);
    return this.#certificate;
  }

  read(): Promise<Uint8Array | null> {
    return this.#upgraded ? refuseUpgraded() : this.#read();
  }

  /** Begins a read whose outcome goes to `reader`, never within this call. False means that `read` has to be used. */
  readTo(reader: DirectReader): boolean {
    const mustWait = this.#unread === undefined && this.#readEnd === undefined && !this.#closed && !this.#upgraded;
    if (!mustWait || this.#isReading) return false;
    this.#directReader = reader;
    this.demand();
    return true;
  }

  write(data: Uint8Array): void | Promise<void> {
    return this.#upgraded ? refuseUpgraded() : this.#write(data);
  }

  closeWrite(): Promise<void> {
    return this.#upgraded ? refuseUpgraded() : this.#closeWrite();
  }

  close(): void {
    this.#close(false);
  }

  reset(): void {
    this.#close(true);
  }

  /** Whether this side has closed the socket. */
  protected get closed(): boolean {
    return this.#closed;
  }

  /** Keeps what the handshake settled, which the runtimes forget once the connection has closed. */
  protected negotiated(alpn: string | false | null | undefined, certificate: Uint8Array | undefined): void {
    this.#alpn = alpn || undefined;
    this.#certificate = certificate && new Uint8Array(certificate);
  }

  /** Hands over a chunk. False means that no reader was waiting, so no more should come before the next `demand`. */
  protected received(chunk: Uint8Array): boolean {
    if (this.#finishRead(chunk)) return true;
    if (!this.#closed && this.#readEnd === undefined) (this.#unread ??= []).push(chunk);
    return false;
  }

  /** As `received`, but only straight from the event loop, since the reader may run within the call. */
  protected receivedDirectly(chunk: Uint8Array, isLent: boolean): boolean {
    const reader = this.#directReader;
    if (reader === undefined) return this.received(isLent ? copyOf(chunk) : chunk);
    this.#directReader = undefined;
    reader.onChunk(chunk, isLent);
    return true;
  }

  /** The peer has sent all it will. */
  protected ended(): void {
    if (this.#closed || this.#readEnd !== undefined) return;
    if (this.#writeSawReset) return this.failed(this.#writeError);
    this.#readEnd = null;
    this.#finishRead(null);
  }

  /** `count` more bytes of the waiting write are taken and there may be room for more, or the shutdown is done. */
  protected sent(count: number): void {
    let write = this.#firstWrite;
    if (write === undefined) return;
    if (write.data !== undefined && count < write.data.length) {
      write.data = write.data.subarray(count);
      count = this.send(write.data);
    }
    while (write === this.#firstWrite) { // A failure in `send` empties the queue.
      if (write.data !== undefined && count < write.data.length) {
        if (count > 0) write.data = write.data.subarray(count);
        return;
      }
      write.resolve();
      write = this.#firstWrite = write.next;
      if (write === undefined) return void (this.#lastWrite = undefined);
      if (write.data === undefined) return this.shutdown();
      count = write.data.length === 0 ? 0 : this.send(write.data);
    }
  }

  /** Writing is over. Reading goes on, for what the peer sent before it left. */
  protected writeFailed(cause: unknown): void {
    if (this.#closed || this.#writeError !== undefined) return;
    this.#writeSawReset = !(cause instanceof NetkitError) && posixCode(cause) === "ECONNRESET";
    this.#rejectWrites(this.#writeError = streamError(this.remoteAddress, cause));
  }

  /** Both directions are over. Chunks already received are still read before the error. */
  protected failed(cause: unknown): void {
    if (this.#closed) return;
    const error = streamError(this.remoteAddress, cause);
    this.writeFailed(error);
    if (this.#readEnd !== undefined) return;
    this.#readEnd = error;
    this.#rejectPendingRead(error);
  }

  /** Throws unless the connection is quiet in both directions, as it must be for TLS to take it over. */
  protected checkQuiet(): void {
    if (this.#closed) throw closedError();
    if (this.#upgraded) throw upgradedError();
    if (this.#isReading) throw new ValueError("READ_PENDING", "Cannot start TLS: a read is pending");
    if (this.#firstWrite !== undefined) throw new ValueError("WRITE_PENDING", "Cannot start TLS: a write is pending");
    if (this.#unread !== undefined) {
      throw new TlsError("HANDSHAKE_FAILED", "Cannot start TLS: the peer sent bytes ahead of the handshake");
    }
    if (this.#readEnd !== undefined || this.#writeError !== undefined || this.#writeClosed !== undefined) {
      throw new TlsError("HANDSHAKE_FAILED", "Cannot start TLS: the connection has ended");
    }
  }

  /** Refuses reads and writes from now on, since they would go around the TLS that takes over. */
  protected retire(): void {
    this.#upgraded = true;
  }

  /** Retires an accepted socket, and gives the client's `hello` with whatever has arrived since that was read. */
  protected retireAfter(hello: Uint8Array): Uint8Array {
    if (this.#closed) throw closedError();
    if (this.#readEnd !== undefined) {
      throw serverHandshakeError(this.remoteAddress, this.#readEnd ?? endedInHandshake());
    }
    this.retire();
    const bytes = (this.#unread ?? []).reduce(concat, hello);
    this.#unread = undefined;
    return bytes;
  }

  /** Retires the socket, and gives a way in for TLS that runs on top of it. */
  protected handOver(): Socket {
    this.retire();
    return {
      localAddress: this.localAddress,
      remoteAddress: this.remoteAddress,
      read: () => this.#read(),
      write: (data) => this.#write(data),
      closeWrite: () => this.#closeWrite(),
      close: () => this.close(),
      reset: () => this.reset(),
      ref: () => this.ref(),
      unref: () => this.unref(),
    };
  }

  get #isReading(): boolean {
    return this.#resolveRead !== undefined || this.#directReader !== undefined;
  }

  /** Says whether a read was waiting. */
  #finishRead(chunk: Uint8Array | null): boolean {
    const reader = this.#directReader;
    const resolve = this.#resolveRead;
    this.#directReader = this.#resolveRead = undefined;
    this.#rejectRead = ignore; // It would keep the promise, and so the chunk, alive.
    if (reader !== undefined) DONE.then(() => reader.onChunk(chunk));
    else if (resolve === undefined) return false;
    else resolve(chunk);
    return true;
  }

  #read(): Promise<Uint8Array | null> {
    if (this.#unread !== undefined) {
      const chunk = this.#unread.shift()!;
      if (this.#unread.length === 0) this.#unread = undefined;
      return Promise.resolve(chunk);
    }
    if (this.#readEnd === null) return Promise.resolve(null);
    if (this.#readEnd !== undefined) return Promise.reject(this.#readEnd);
    if (this.#closed) return Promise.reject(closedError());
    if (this.#isReading) {
      return Promise.reject(readPendingError());
    }
    const promise = new Promise(this.#awaitChunk);
    this.demand();
    return promise;
  }

  #write(data: Uint8Array): void | Promise<void> {
    if (!isBytes(data)) {
      throw new ValueError("BAD_DATA", `Cannot write a value of type ${typeof data}: expected a Uint8Array`);
    }
    if (this.#closed || this.#writeError !== undefined || this.#writeClosed !== undefined) return this.#refuseWrite();
    if (this.#firstWrite !== undefined) return this.#enqueue(data);
    if (data.length === 0) return;
    const taken = this.send(data);
    if (this.#writeError !== undefined) return this.#refuseWrite();
    if (taken === data.length) return;
    return this.#enqueue(taken === 0 ? data : data.subarray(taken));
  }

  #closeWrite(): Promise<void> {
    if (this.#writeClosed !== undefined) return this.#writeClosed;
    if (this.#closed || this.#writeError !== undefined) return this.#refuseWrite();
    const idle = this.#firstWrite === undefined;
    this.#writeClosed = this.#enqueue(undefined);
    if (idle) this.shutdown();
    return this.#writeClosed;
  }

  #close(reset: boolean): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#unread = this.#readEnd = undefined;
    if (this.#isReading) this.#rejectPendingRead(closedError());
    if (this.#firstWrite !== undefined) this.#rejectWrites(closedError());
    this.release(reset);
  }

  #enqueue(data: Uint8Array | undefined): Promise<void> {
    let resolve!: () => void, reject!: (error: Error) => void;
    const promise = new Promise<void>((onDone, onFailure) => {
      resolve = onDone;
      reject = onFailure;
    });
    const write: Outgoing = { data, promise, resolve, reject, next: undefined };
    if (this.#lastWrite === undefined) this.#firstWrite = write;
    else this.#lastWrite.next = write;
    this.#lastWrite = write;
    return promise;
  }

  #refuseWrite(): Promise<never> {
    const error = this.#closed ? closedError() : this.#writeError;
    return handled(Promise.reject(error ?? writeAfterEndError()));
  }

  #rejectWrites(error: Error): void {
    for (let write = this.#firstWrite; write !== undefined; write = write.next) {
      handled(write.promise);
      write.reject(error);
    }
    this.#firstWrite = this.#lastWrite = undefined;
  }

  #rejectPendingRead(error: Error): void {
    const reader = this.#directReader;
    this.#directReader = undefined;
    if (reader !== undefined) DONE.then(() => reader.onReadError(error));
    if (this.#resolveRead === undefined) return;
    this.#resolveRead = undefined;
    this.#rejectRead(error);
  }
}

/** Whether `close` alone ends `socket` as well as `closeWrite` would, once its writes are done. TLS has more to say. */
export function closesCleanly(socket: Socket): boolean {
  return socket instanceof BaseSocket && !socket.secure;
}

function upgradedError(): ValueError {
  return new ValueError("SOCKET_UPGRADED", "Cannot use a socket after startTls: use the one that it gave");
}

function refuseUpgraded(): Promise<never> {
  return handled(Promise.reject(upgradedError()));
}
