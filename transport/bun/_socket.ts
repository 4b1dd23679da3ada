import { ignore } from "../../internal/promises.ts";
import { checkClientTls, type ClientTls } from "../_tls_options.ts";
import { BaseSocket } from "../base_socket.ts";
import { clientHandshakeError, closedError, serverHandshakeError } from "../errors.ts";
import { layerTls } from "../node/socket.ts";
import { checkServerName } from "../tls/names.ts";
import type { Address, Socket, TlsConnectOptions } from "../types.ts";
import { encodeAlpn, type Handlers, type NativeSocket, type NativeTls } from "./_api.ts";

/** Bun's socket, which carries ours as its `data` for as long as ours wants its events. */
export type Native = NativeSocket<BunSocket | undefined>;

/** How a socket came to be. */
export interface Origin {
  /** The address that was dialled, for a client. */
  dialled?: Address;
  /** The path that was listened on, for a server on a Unix socket. */
  path?: string;
  secure: boolean;
}

/** Checked options as Bun takes them. */
export function nativeClientTls({ credentials, serverName, alpn, insecure }: ClientTls): NativeTls {
  // `rejectUnauthorized` is always given, so that NODE_TLS_REJECT_UNAUTHORIZED has no say.
  return { ...credentials, serverName, ALPNProtocols: encodeAlpn(alpn), rejectUnauthorized: !insecure };
}

/** A socket over one of Bun's. */
export class BunSocket extends BaseSocket {
  #native: Native;
  readonly #origin: Origin;
  #localAddress: Address | undefined;
  #paused = false;
  #shutDown = false;
  #successor: Socket | undefined;
  /** Hears how the handshake went, while there is one: first what is wrong with it, then with the certificate. */
  #onHandshake: ((failure: unknown, authorized: boolean) => void) | undefined;

  /** The handlers that pass Bun's events on. `open` makes the socket. */
  static handlers(open?: (native: Native) => void): Handlers<BunSocket | undefined> {
    return {
      binaryType: "uint8array",
      open,
      handshake: (native, success, error) => native.data && native.data.#shookHands(success, error),
      data: ({ data: socket }, chunk) => socket && socket.#arrived(chunk),
      drain: ({ data: socket }) => socket?.sent(0),
      end: ({ data: socket }) => socket && socket.#peerEnded(),
      error: ({ data: socket }, error) => socket && socket.#gone(error),
      close: ({ data: socket }, error) => socket && socket.#gone(error),
    };
  }

  constructor(native: Native, origin: Origin) {
    super(remoteAddressOf(native, origin), origin.secure);
    this.#native = native;
    this.#origin = origin;
    native.data = this;
    native.setNoDelay(true);
  }

  get localAddress(): Address | undefined {
    const { dialled, path } = this.#origin;
    if (path !== undefined || (dialled !== undefined && "path" in dialled)) return { path: path ?? "" };
    return this.#localAddress ??= toAddress(this.#native.localAddress, this.#native.localPort);
  }

  ref(): void {
    (this.#successor ?? this.#native).ref?.();
  }

  unref(): void {
    (this.#successor ?? this.#native).unref?.();
  }

  async startTls(options: TlsConnectOptions): Promise<Socket> {
    const { dialled } = this.#origin;
    const peer = dialled ?? this.remoteAddress;
    const tls = checkClientTls(options, peer && "hostname" in peer ? peer.hostname : undefined);
    this.checkQuiet();
    // Bun upgrades only a plain TCP connection that it dialled.
    if (this.secure || dialled === undefined || "path" in dialled) return await layerTls(this.handOver(), tls);
    this.retire();
    this.#native.data = undefined; // Its handlers would go on getting the encrypted bytes.
    let native: Native;
    try {
      [, native] = this.#native.upgradeTLS({
        data: undefined,
        tls: nativeClientTls(tls),
        socket: BunSocket.handlers(),
      });
    } catch (error) {
      this.close();
      throw clientHandshakeError(tls.serverName, error);
    }
    const secure = this.#successor = new BunSocket(native, { dialled, secure: true });
    return await secure.connected(tls);
  }

  /** Resolves to this socket once the server is verified. */
  connected(tls: ClientTls): Promise<Socket> {
    // Before Bun 1.4, `authorized` says only that the chain is trusted.
    const verify = (certificate: Uint8Array) => checkServerName(certificate, tls.serverName);
    return this.#handshake(tls.insecure ? undefined : verify, (error) => clientHandshakeError(tls.serverName, error));
  }

  /** Resolves to this socket once the client has done its handshake. */
  accepted(verify: boolean): Promise<Socket> {
    return this.#handshake(verify ? ignore : undefined, (error) => serverHandshakeError(this.remoteAddress, error));
  }

  protected demand(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#native.resume();
  }

  protected send(data: Uint8Array): number {
    const count = this.#native.write(data);
    if (count >= 0) return count;
    this.writeFailed({ code: "EPIPE" });
    return 0;
  }

  protected shutdown(): void {
    this.#shutDown = true;
    this.sent(0);
    this.#native.shutdown();
  }

  protected release(reset: boolean): void {
    this.#onHandshake?.(closedError(), false);
    if (this.#successor !== undefined) return reset ? this.#successor.reset?.() : this.#successor.close();
    if (reset) this.#native.terminate();
    else this.#native.close();
  }

  #handshake(
    verify: ((certificate: Uint8Array) => void) | undefined,
    translate: (error: unknown) => Error,
  ): Promise<Socket> {
    return new Promise((resolve, reject) => {
      this.#onHandshake = (failure, completed) => {
        this.#onHandshake = undefined;
        try {
          if (!completed || (verify && failure)) throw failure;
          const certificate = this.#native.getPeerCertificate()?.raw;
          if (verify && !(certificate && this.#native.authorized)) throw new Error("the certificate was refused");
          verify?.(certificate!);
          this.negotiated(this.#native.alpnProtocol, certificate);
          resolve(this);
        } catch (error) {
          reject(this.closed ? error : translate(error));
          this.close();
        }
      };
    });
  }

  #shookHands(success: boolean, error: Error | null): void {
    // `success` is also false for a certificate with the wrong name, trusted or not, on a connection that works.
    const completed = success || /ALTNAME|SELF_SIGNED|^UNABLE_TO_|^CERT_/.test(Object(error).code);
    this.#onHandshake?.(error ?? (success ? undefined : new Error("the handshake failed")), completed);
  }

  #arrived(chunk: Uint8Array): void {
    if (this.received(chunk) || this.#paused) return;
    this.#paused = true;
    this.#native.pause();
  }

  #peerEnded(): void {
    this.#onHandshake?.(new Error("the connection ended during the handshake"), false);
    this.ended();
  }

  #gone(error: Error | undefined): void {
    if (this.closed) return;
    this.#onHandshake?.(error ?? new Error("the connection ended during the handshake"), false);
    if (error) return this.failed(error);
    // After our own shutdown, this is the only word of the peer's.
    this.ended();
    if (!this.#shutDown) this.writeFailed({ code: "EPIPE" });
  }
}

function toAddress(hostname: string | undefined, port: number): Address | undefined {
  return hostname ? { hostname, port } : undefined;
}

function remoteAddressOf(native: Native, { dialled, path }: Origin): Address | undefined {
  if (path !== undefined) return { path: "" };
  return dialled !== undefined && "path" in dialled ? dialled : toAddress(native.remoteAddress, native.remotePort);
}
