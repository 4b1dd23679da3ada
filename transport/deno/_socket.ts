import { NetkitError } from "../../errors.ts";
import { requireVersion, runtimeVersion } from "../../internal/host/runtime.ts";
import { ignore } from "../../internal/promises.ts";
import { BaseSocket } from "../base_socket.ts";
import { clientHandshakeError, closedError, serverHandshakeError } from "../errors.ts";
import { timeHandshake } from "../handshake_time.ts";
import { layerTls } from "../node/socket.ts";
import { checkClientTls, type ClientTls } from "../tls/options.ts";
import type { Address, Socket, TlsConnectOptions } from "../types.ts";
import { FULL_TLS } from "../versions.ts";
import { certificateOf, checkIssuer, ownTlsOptions, suitsOwnTls } from "./_own_tls.ts";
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
  #isLending = false;
  #isDemanded = false;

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
    // Deno's own TLS runs over plain TCP alone.
    if (this.secure || "path" in this.remoteAddress! || !suitsOwnTls(tls)) {
      requireVersion("start TLS inside TLS or on a Unix socket", FULL_TLS);
      return await layerTls(this.handOver(), tls);
    }
    this.retire();
    const conn = await this.#during(Deno.startTls(this.#conn as Deno.TcpConn, ownTlsOptions(tls)), tls);
    const secure = this.#successor = new DenoSocket(conn, true, this.#dialled);
    if (this.closed) secure.close();
    return await this.#during(secure.connected(tls), tls);
  }

  /** For a client over Deno's own TLS: resolves to this socket once the server is verified. */
  connected(tls: ClientTls): Promise<Socket> {
    const conn = this.#conn as Deno.TlsConn;
    const handshake = timeHandshake(async () => {
      const { alpnProtocol } = await conn.handshake();
      const certificate = certificateOf(conn);
      if (tls.context.ca !== undefined) checkIssuer(certificate, tls.context.ca);
      this.negotiated(alpnProtocol, certificate);
      return this;
    });
    return this.#during(handshake, tls);
  }

  /** For a server over Deno's own TLS: resolves to this socket once the client has done its handshake. */
  async accepted(): Promise<Socket> {
    try {
      this.negotiated((await (this.#conn as Deno.TlsConn).handshake()).alpnProtocol, undefined);
      return this;
    } catch (error) {
      throw serverHandshakeError(this.remoteAddress, error);
    }
  }

  protected demand(): void {
    // The chunk that is on loan lies in the space that a read would fill, and Deno may fill it at once.
    if (this.#isLending) this.#isDemanded = true;
    else this.#conn.read(this.#space.offer()).then(this.#onRead, this.#onReadError);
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
      // Deno 2.8.3 keeps a connection open for as long as a read is pending. This has the peer end that read.
      if (runtimeVersion().startsWith("2.8.")) this.#conn.closeWrite().catch(ignore);
      this.#conn.close();
    } catch {
      // TLS has taken the connection over.
    }
  }

  /** Closes this socket if a `step` of the client's handshake fails. */
  async #during<T>(step: Promise<T>, tls: ClientTls): Promise<T> {
    try {
      return await step;
    } catch (error) {
      const closed = this.closed;
      this.close();
      throw closed ? closedError() : error instanceof NetkitError ? error : clientHandshakeError(tls, error);
    }
  }

  #lend(count: number): void {
    this.#isLending = true;
    try {
      this.receivedDirectly(this.#space.filled(count), true);
    } finally {
      this.#isLending = false;
      this.#space.resize(count);
      if (this.#isDemanded && !this.closed) this.demand();
      this.#isDemanded = false;
    }
  }

  readonly #onRead = (count: number | null): void => {
    if (count === 0) this.demand();
    else if (count !== null) this.#lend(count);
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
