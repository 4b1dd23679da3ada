import type * as net from "node:net";
import type { Duplex } from "node:stream";
import type { TLSSocket } from "node:tls";
import { copyOf } from "../../internal/host/memory.ts";
import { currentRuntime } from "../../internal/host/runtime.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { BaseSocket } from "../base_socket.ts";
import { clientHandshakeError, closedError, posixCode } from "../errors.ts";
import { timeHandshake } from "../handshake_time.ts";
import { checkClientTls, type ClientTls } from "../tls/options.ts";
import type { Address, Socket, TlsConnectOptions } from "../types.ts";
import { SocketDuplex } from "./_socket_duplex.ts";
import { divertWriteErrors } from "./_write_errors.ts";
import { clientHandshake } from "./handshake.ts";

/** What the TLS of a secure socket runs over. */
export interface Underlay extends Pick<Socket, "localAddress" | "remoteAddress" | "close" | "reset" | "ref" | "unref"> {
  /** Stops or restarts the supply of bytes, where pausing the TLS stream is not enough. */
  hold?(held: boolean): void;
  /** Calls back once the encrypted bytes have gone on, where the TLS stream does not wait for that. */
  flush?(done: () => void): void;
}

/** How a socket came to be. */
export interface Origin {
  /** The address that was dialled, for a client. */
  dialled?: Address;
  /** The path that was listened on, for a server on a Unix socket. */
  path?: string;
  underlay?: Underlay;
}

/** The most that is encrypted in one go, so that a large write does not need its size again in memory. */
const TLS_SLICE = 256 * 1024;

let noBytes: Uint8Array | undefined;

/** A socket over a `node:net` or `node:tls` stream that is connected. */
export class NodeSocket extends BaseSocket {
  readonly #stream: net.Socket;
  readonly #origin: Origin;
  #localAddress: Address | undefined;
  #paused = false;
  /** TLS may decrypt a chunk within a write, where no reader may run. */
  #isWriting = false;
  #successor: Socket | undefined;
  /** Chunks that wait for the end of this turn of the event loop. */
  #early: Uint8Array[] | undefined;

  constructor(stream: net.Socket, origin: Origin) {
    super(remoteAddressOf(stream, origin), origin.underlay !== undefined);
    this.#stream = stream;
    this.#origin = origin;
    if (this.secure) {
      const tls = stream as TLSSocket;
      this.negotiated(tls.alpnProtocol, tls.getPeerCertificate()?.raw);
    }
    stream.on("data", (chunk: Uint8Array) => this.#onData(chunk));
    stream.on("end", () => this.#peerEnded());
    stream.on("error", (error) => this.#broke(error));
    // A TLS stream may be destroyed with what it runs over, and say no more.
    if (this.secure) stream.on("close", () => this.closed || stream.readableEnded || this.#broke({ code: "EPIPE" }));
    if (origin.dialled !== undefined) divertWriteErrors(stream, (error) => this.writeFailed(error));
  }

  get localAddress(): Address | undefined {
    const { underlay, dialled, path } = this.#origin;
    if (underlay !== undefined) return underlay.localAddress;
    if (path !== undefined || (dialled !== undefined && "path" in dialled)) return { path: path ?? "" };
    return this.#localAddress ??= toAddress(this.#stream.localAddress, this.#stream.localPort);
  }

  ref(): void {
    (this.#origin.underlay ?? this.#stream).ref?.();
  }

  unref(): void {
    (this.#origin.underlay ?? this.#stream).unref?.();
  }

  async startTls(options: TlsConnectOptions): Promise<Socket> {
    const peer = this.#origin.dialled ?? this.remoteAddress;
    return await this.secureWith(checkClientTls(options, peer && "hostname" in peer ? peer.hostname : undefined));
  }

  /** `startTls`, with options that are checked already. */
  async secureWith(tls: ClientTls): Promise<Socket> {
    this.checkQuiet();
    // Only Node's TLS stream pushes back on a `node:net` stream under it.
    if (this.secure || currentRuntime() !== "node") return await layerTls(this.handOver(), tls);
    this.retire();
    try {
      return await timeHandshake(async () => this.succeedWith(await clientHandshake(this.#stream, tls)));
    } catch (error) {
      const closed = this.closed;
      this.close();
      throw closed ? closedError() : clientHandshakeError(tls, error);
    }
  }

  /** Gives the stream up to `node:tls`, with the bytes that were read from it put back. */
  surrenderWith(hello: Uint8Array): net.Socket {
    this.#stream.removeAllListeners("data").pause().unshift(this.retireAfter(hello));
    return this.#stream;
  }

  /** The socket for the TLS stream that took this one over. Closing either closes both. */
  succeedWith(stream: net.Socket): Socket {
    const socket = new NodeSocket(stream, { underlay: this, dialled: this.#origin.dialled });
    if (this.closed) socket.close();
    return this.#successor = socket;
  }

  /** Takes a chunk that is only lent, such as one from `onread`. */
  landed(chunk: Uint8Array): void {
    if (!this.receivedDirectly(chunk, true)) this.#pause();
  }

  /** Takes the failure of what the stream runs over. */
  underlayFailed(error: unknown, reading: boolean): void {
    if (reading) this.#broke(error);
    else this.writeFailed(error);
  }

  protected demand(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#stream.resume();
    this.#origin.underlay?.hold?.(false);
  }

  protected send(data: Uint8Array): number {
    const stream = this.#stream;
    if (this.secure) {
      const slice = data.length > TLS_SLICE ? data.subarray(0, TLS_SLICE) : data;
      this.#isWriting = true;
      stream.write(slice, this.#afterFlush(slice.length));
      this.#isWriting = false;
      return 0;
    }
    // A callback costs a tick even when the system takes the bytes at once, so one is added only if it did not.
    stream.write(data);
    if (stream.writableLength === 0 && stream.writable) return data.length;
    stream.write(noBytes ??= new Uint8Array(0), this.#afterFlush(data.length));
    return 0;
  }

  protected shutdown(): void {
    this.#stream.end((error?: Error | null) => this.#flushed(error, 0));
  }

  protected release(reset: boolean): void {
    const stream = this.#stream;
    const { underlay } = this.#origin;
    // During a shutdown libuv refuses a reset, and the descriptor would leak.
    if (reset && !stream.destroyed && stream.writableEnded === stream.writableFinished) {
      if (this.#isPlainTcp()) stream.resetAndDestroy();
      else underlay?.reset?.();
    }
    this.#successor?.close();
    stream.destroy();
    underlay?.close();
  }

  /**
   * TLS calls back for a write at the end of a turn, so a busy client can get the answer to a request that still looks
   * unsent, and would take its connection for spoilt. Such a chunk waits for that callback.
   *
   * Any other chunk that would have to be copied is lent instead, unless it comes within a write.
   */
  #onData(chunk: Uint8Array): void {
    if (this.#early !== undefined) this.#early.push(ownChunk(chunk));
    else if (this.secure && this.#origin.dialled !== undefined && this.#stream.writableLength > 0) {
      this.#early = [ownChunk(chunk)];
      nextTurn(() => this.#passEarlyOn());
    } else if (this.#isWriting || spansBuffer(chunk)) this.#arrived(ownChunk(chunk));
    else this.landed(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length));
  }

  #arrived(chunk: Uint8Array): void {
    if (!this.received(chunk)) this.#pause();
  }

  #pause(): void {
    if (this.#paused) return;
    this.#paused = true;
    this.#stream.pause();
    this.#origin.underlay?.hold?.(true);
  }

  #passEarlyOn(): void {
    const chunks = this.#early;
    this.#early = undefined;
    chunks?.forEach((chunk) => this.#arrived(chunk));
  }

  #afterFlush(count: number): (error?: Error | null) => void {
    // Node 20 reports success for a write that was dropped with its stream.
    return (error) => this.#flushed(error ?? (this.#stream.destroyed ? { code: "EPIPE" } : undefined), count);
  }

  #flushed(error: unknown, count: number): void {
    const { underlay } = this.#origin;
    if (error) this.writeFailed(this.#stream.errored ?? error);
    else if (underlay?.flush !== undefined) underlay.flush(() => this.sent(count));
    else this.sent(count);
  }

  #isPlainTcp(): boolean {
    return !this.secure && this.remoteAddress !== undefined && "port" in this.remoteAddress;
  }

  #peerEnded(): void {
    this.#passEarlyOn();
    // Node 20 takes a reset that follows data for the end of the stream. An empty write brings the error out.
    const stream = this.#stream;
    if (this.#isPlainTcp() && stream.writable && stream.writableLength === 0) {
      stream.write(noBytes ??= new Uint8Array(0));
      if (posixCode(stream.errored) === "ECONNRESET") return this.failed(stream.errored);
    }
    this.ended();
  }

  #broke(error: unknown): void {
    this.#passEarlyOn();
    // What a paused stream holds is no longer emitted, but can still be read.
    this.#stream.removeAllListeners("data");
    while (this.#stream.readableLength > 0) {
      const chunk: Uint8Array | null = this.#stream.read();
      if (chunk === null) break;
      this.received(ownChunk(chunk));
    }
    this.failed(error);
  }
}

/** Runs `node:tls` as the client over any socket: for TLS inside TLS, and for options that a runtime's API lacks. */
export function layerTls(socket: Socket, tls: ClientTls): Promise<Socket> {
  const translate = (error: unknown) => clientHandshakeError(tls, error);
  return timeHandshake(() => layer(socket, (stream) => clientHandshake(stream, tls), translate));
}

/** Runs `handshake` over `socket`, which is closed if it fails. */
export async function layer(
  socket: Socket,
  handshake: (stream: Duplex) => Promise<net.Socket>,
  translate: (error: unknown) => Error,
): Promise<Socket> {
  const duplex = new SocketDuplex(socket);
  try {
    const secure = new NodeSocket(await duplex.during(handshake(duplex.stream)), { underlay: duplex });
    duplex.reportTo((error, reading) => secure.underlayFailed(error, reading));
    return secure;
  } catch (error) {
    duplex.close();
    throw Object(error).code === "ECANCELED" ? error : translate(error);
  }
}

/** Part of a buffer is copied, since the rest may hold the bytes of other connections, as under TLS on Node 26. */
function ownChunk(chunk: Uint8Array): Uint8Array {
  return spansBuffer(chunk) ? new Uint8Array(chunk.buffer) : copyOf(chunk);
}

function spansBuffer(chunk: Uint8Array): boolean {
  return chunk.length === chunk.buffer.byteLength;
}

function toAddress(hostname: string | undefined, port: number | undefined): Address | undefined {
  return hostname === undefined || port === undefined ? undefined : { hostname, port };
}

function remoteAddressOf(stream: net.Socket, { underlay, dialled, path }: Origin): Address | undefined {
  if (underlay !== undefined) return underlay.remoteAddress;
  if (path !== undefined) return { path: "" };
  return dialled !== undefined && "path" in dialled ? dialled : toAddress(stream.remoteAddress, stream.remotePort);
}
