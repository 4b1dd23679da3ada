import { NetkitError } from "../../errors.ts";
import { requireVersion } from "../../internal/host/runtime.ts";
import { HandshakingSocket } from "../_handshaking_socket.ts";
import { serverHandshakeError } from "../errors.ts";
import type { PfxListenOptions, Socket, TlsListenOptions } from "../types.ts";
import { FULL_TLS } from "../versions.ts";
import { hostNamesOf } from "./certificate.ts";
import { readClientHello } from "./client_hello.ts";
import { patternsFor } from "./names.ts";
import { checkServerTls, type ServerTls } from "./options.ts";
import { badPem, pemContent } from "./pem.ts";

/** Does the server's side of TLS on `plain`, from which `hello` has been read. Rejects if `plain` is closed. */
export type Handshake<Plain> = (plain: Plain, hello: Uint8Array) => Promise<Socket>;

/**
 * Starts TLS on a listener's connections. It picks the certificate itself, so that the choice is the same on every
 * runtime, and each certificate has a whole context of its own, in which `clientCa` cannot be forgotten.
 */
export class TlsAcceptor<Plain extends Socket> {
  readonly #prepare: (tls: ServerTls) => Handshake<Plain>;
  #handshakes: Handshakes<Plain>;

  /** `prepare` is called once for each certificate, and throws if the runtime cannot use it. */
  constructor(options: TlsListenOptions | PfxListenOptions, prepare: (tls: ServerTls) => Handshake<Plain>) {
    this.#prepare = prepare;
    this.#handshakes = this.#load(options);
  }

  /** `Listener.setTls`. */
  readonly replace = (options: TlsListenOptions | PfxListenOptions): void => {
    this.#handshakes = this.#load(options);
  };

  /** The socket to yield for a connection that was just accepted. */
  accept(plain: Plain): Socket {
    const secure = readClientHello(plain, this.#handshakes.byName.size > 0).then(({ bytes, serverName }) => {
      const { byName, fallback } = this.#handshakes;
      const named = patternsFor(serverName ?? "").map((name) => byName.get(name));
      return (named.find((handshake) => handshake !== undefined) ?? fallback)(plain, bytes);
    }, (error) => {
      throw serverHandshakeError(plain.remoteAddress, error);
    });
    return new HandshakingSocket(plain, secure);
  }

  #load(options: TlsListenOptions | PfxListenOptions): Handshakes<Plain> {
    const all = checkServerTls(options);
    const handshakes = all.map((tls, i) => {
      try {
        return this.#prepare(tls);
      } catch (cause) {
        if (cause instanceof NetkitError) throw cause;
        const name = i === 0 ? "cert" : `certificates[${i - 1}].cert`;
        throw badPem(name, `this runtime refuses it or its key (${Object(cause).message})`, cause);
      }
    });
    const named = all.length === 1
      ? []
      : all.flatMap(({ cert }, i) => hostNamesOf(pemContent(cert)).names.map((name) => [name, handshakes[i]] as const));
    // Of two certificates with one name, the earlier wins.
    return { fallback: handshakes[0], byName: new Map(named.reverse()) };
  }
}

/** `Listener.setTls` for an older runtime, which fixes a listener's TLS when it opens. */
export function refuseSetTls(): void {
  requireVersion("use setTls", FULL_TLS);
}

interface Handshakes<Plain> {
  readonly fallback: Handshake<Plain>;
  /** Empty if there is no choice to make. */
  readonly byName: Map<string, Handshake<Plain>>;
}
