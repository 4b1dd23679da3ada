import { isOlderThan, requireVersion } from "../../internal/host/runtime.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { BaseSocket } from "../base_socket.ts";
import { clientHandshakeError, closedError, endedInHandshake, posixCode, serverHandshakeError } from "../errors.ts";
import { timeHandshake } from "../handshake_time.ts";
import { layerTls } from "../node/socket.ts";
import { checkServerName } from "../tls/names.ts";
import { checkClientTls, type ClientTls } from "../tls/options.ts";
import type { Address, Socket, TlsConnectOptions } from "../types.ts";
import { FULL_TLS } from "../versions.ts";
import type { Handlers, NativeSocket, NativeTls, Upgrade } from "./_api.ts";
import { nativeClientTls, trustedCertificate } from "./_tls.ts";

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

/** An older Bun gives 0 for a write that the system refused, and then says at every turn that there is room. */
const MAX_REFUSALS = 100;

/** A socket over one of Bun's. */
export class BunSocket extends BaseSocket {
  #native: Native;
  readonly #origin: Origin;
  #localAddress: Address | undefined;
  readonly #isOld = isOlderThan(FULL_TLS);
  #paused = false;
  /** On an older Bun: whether reading has been paused for a whole turn, so that only a reset can end the connection. */
  #deaf = false;
  #shutDown = false;
  /** How many writes in a row Bun has taken nothing of. */
  #refusals = 0;
  #successor: Socket | undefined;
  /** Hears how the handshake went, while there is one: what is wrong, and whether it completed regardless. */
  #onHandshake: ((fault: unknown, completed: boolean) => void) | undefined;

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
    const peer = this.#origin.dialled ?? this.remoteAddress;
    return await this.secureWith(checkClientTls(options, peer && "hostname" in peer ? peer.hostname : undefined));
  }

  /** `startTls`, with options that are checked already. */
  async secureWith(tls: ClientTls): Promise<Socket> {
    const { dialled } = this.#origin;
    this.checkQuiet();
    // Bun upgrades only a plain TCP connection that it dialled.
    if (this.secure || dialled === undefined || "path" in dialled) {
      // Before then, a peer that leaves during such a handshake crashes the process.
      requireVersion("start TLS inside TLS, on a Unix socket or on an accepted one", FULL_TLS);
      return await layerTls(this.handOver(), tls);
    }
    this.retire();
    const translate = (error: unknown) => clientHandshakeError(tls, error);
    return await this.#upgrade({ tls: nativeClientTls(tls) }, (secure) => secure.connected(tls), translate);
  }

  /** Does the server's side of TLS on a plain socket, from which `hello` has been read. */
  acceptTls(tls: NativeTls, hello: Uint8Array): Promise<Socket> {
    const upgrade = { tls, isServer: true, initialData: this.retireAfter(hello) };
    const translate = (error: unknown) => serverHandshakeError(this.remoteAddress, error);
    return this.#upgrade(upgrade, (secure) => secure.accepted(tls.ca), translate);
  }

  /** Resolves to this socket once the server is verified. */
  connected(tls: ClientTls): Promise<Socket> {
    const verify = (fault: unknown) => {
      if (tls.insecure) return this.#native.getPeerCertificate()?.raw;
      const certificate = trustedCertificate(this.#native, fault, tls.context.ca);
      // Before 1.4, Bun checks the chain and not the name.
      checkServerName(certificate, tls.serverName);
      return certificate;
    };
    return timeHandshake(() => this.#handshake(verify, (error) => clientHandshakeError(tls, error)));
  }

  /** Resolves to this socket once the client has done its handshake, with a certificate if there is a `ca`. */
  accepted(ca: string[] | undefined): Promise<Socket> {
    const verify = (fault: unknown) => ca && trustedCertificate(this.#native, fault, ca);
    return this.#handshake(verify, (error) => serverHandshakeError(this.remoteAddress, error));
  }

  protected demand(): void {
    if (!this.#paused) return;
    this.#paused = this.#deaf = false;
    this.#native.resume();
  }

  protected send(data: Uint8Array): number {
    const count = this.#native.write(data);
    this.#refusals = count === 0 ? this.#refusals + 1 : 0;
    if (count >= 0 && this.#refusals < MAX_REFUSALS) return count;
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
    else if (this.#native.close === undefined) this.#native.end();
    else this.#native.close();
  }

  /** Has TLS take this socket over, and gives what `shakeHands` makes of the one in its place. */
  #upgrade(
    options: Upgrade,
    shakeHands: (secure: BunSocket) => Promise<Socket>,
    translate: (error: unknown) => Error,
  ): Promise<Socket> {
    this.demand(); // A paused socket would stall the handshake.
    this.#native.data = undefined; // Its handlers would go on getting the encrypted bytes.
    let handshake: Promise<Socket> | undefined;
    const adopt = (native: Native) =>
      handshake ??= shakeHands(this.#successor = new BunSocket(native, { ...this.#origin, secure: true }));
    try {
      // A server's handshake can fail on the client's hello before `upgradeTLS` has returned.
      const socket = BunSocket.handlers(options.isServer ? adopt : undefined);
      return adopt(this.#native.upgradeTLS({ ...options, data: undefined, socket })[1]);
    } catch (error) {
      this.close();
      throw translate(error);
    }
  }

  /** `verify` gets Bun's objection to the peer's certificate, if it has one, and gives the certificate or throws. */
  #handshake(
    verify: (fault: unknown) => Uint8Array | undefined,
    translate: (error: unknown) => Error,
  ): Promise<Socket> {
    return new Promise((resolve, reject) => {
      this.#onHandshake = (fault, completed) => {
        this.#onHandshake = undefined;
        try {
          if (!completed) throw fault;
          this.negotiated(this.#native.alpnProtocol, verify(fault));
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
    // TLS may decrypt a chunk within a write.
    if ((this.secure ? this.received(chunk) : this.receivedDirectly(chunk, false)) || this.#paused) return;
    this.#paused = true;
    this.#native.pause();
    if (this.secure && this.#isOld) nextTurn(() => this.#deaf = this.#paused);
  }

  #peerEnded(): void {
    this.#onHandshake?.(endedInHandshake(), false);
    // While reading is paused, an older Bun announces a reset as an end, and then as what it is.
    if (this.#paused && this.#isOld) nextTurn(() => this.ended());
    else this.ended();
  }

  #gone(error: Error | undefined): void {
    if (this.closed) return;
    this.#onHandshake?.(error ?? endedInHandshake(), false);
    // An older Bun passes a broken connection off as ENOEXEC, and under TLS as no error at all.
    if (this.#deaf || posixCode(error) === "ENOEXEC") return this.failed({ code: "ECONNRESET" });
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
