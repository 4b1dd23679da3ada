import { checkClientTls, type ClientTls } from "../_tls_options.ts";
import { BaseSocket } from "../base_socket.ts";
import { clientHandshakeError, closedError } from "../errors.ts";
import { layerTls } from "../node/socket.ts";
import type { Address, Socket, TlsConnectOptions } from "../types.ts";
import { ReadSpace } from "./_read_space.ts";

/** One of Deno's addresses as netkit gives it. */
export function toAddress(address: Deno.Addr): Address {
  if ("hostname" in address) return { hostname: address.hostname, port: address.port };
  return { path: ("path" in address && address.path) || "" };
}

/** A socket over a `Deno.Conn`. */
export class DenoSocket extends BaseSocket {
  readonly #conn: Deno.Conn;
  readonly #dialled: string | undefined;
  readonly #space = new ReadSpace();
  #successor: Socket | undefined;

  /** `dialled` is the host name that a client asked for. */
  constructor(conn: Deno.Conn, secure: boolean, dialled?: string) {
    super(toAddress(conn.remoteAddr), secure);
    this.#conn = conn;
    this.#dialled = dialled;
  }

  get localAddress(): Address {
    return toAddress(this.#conn.localAddr);
  }

  ref(): void {
    if (this.#successor !== undefined) this.#successor.ref?.();
    else if (!this.closed) this.#conn.ref();
  }

  unref(): void {
    if (this.#successor !== undefined) this.#successor.unref?.();
    else if (!this.closed) this.#conn.unref();
  }

  async startTls(options: TlsConnectOptions): Promise<Socket> {
    const peer = this.remoteAddress!;
    return await this.secureWith(
      checkClientTls(options, this.#dialled ?? ("port" in peer ? peer.hostname : undefined)),
    );
  }

  /** `startTls`, with options that are checked already. */
  async secureWith(tls: ClientTls): Promise<Socket> {
    this.checkQuiet();
    // Deno's own TLS runs over TCP alone, adds to the default trust, always verifies, and here sends no certificate.
    const { ca, cert } = tls.credentials;
    if (this.secure || "path" in this.remoteAddress! || ca !== undefined || cert !== undefined || tls.insecure) {
      return await layerTls(this.handOver(), tls);
    }
    this.retire();
    try {
      const options = { hostname: tls.serverName, alpnProtocols: tls.alpn };
      const conn = await Deno.startTls(this.#conn as Deno.TcpConn, options);
      const secure = this.#successor = new DenoSocket(conn, true, this.#dialled);
      if (this.closed) secure.close();
      secure.negotiated((await conn.handshake()).alpnProtocol, undefined);
      return secure;
    } catch (error) {
      const closed = this.closed;
      this.close();
      throw closed ? closedError() : clientHandshakeError(tls.serverName, error);
    }
  }

  protected demand(): void {
    this.#conn.read(this.#space.offer()).then(this.#onRead, this.#onReadError);
  }

  protected send(data: Uint8Array): number {
    this.#conn.write(data).then(this.#onWritten, this.#onWriteError);
    return 0;
  }

  protected shutdown(): void {
    this.#conn.closeWrite().then(() => this.sent(0), this.#onWriteError);
  }

  /** Deno has no way to send a reset. */
  protected release(): void {
    this.#successor?.close();
    try {
      this.#conn.close();
    } catch {
      // TLS has taken the connection over.
    }
  }

  readonly #onRead = (count: number | null): void => {
    if (count === 0) this.demand();
    else if (count !== null) this.received(this.#space.take(count));
    else this.ended();
  };

  readonly #onReadError = (error: unknown): void => {
    // A TLS peer that left without close_notify.
    if (error instanceof Deno.errors.UnexpectedEof) this.#onRead(null);
    else this.failed(error);
  };

  readonly #onWritten = (count: number): void => this.sent(count);

  readonly #onWriteError = (error: unknown): void => this.writeFailed(error);
}
