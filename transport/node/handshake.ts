// TLS handshakes by `node:tls`, over a stream that is connected.

import type { Duplex } from "node:stream";
import type { SecureContext, SecureContextOptions, Server, TLSSocket } from "node:tls";
import { currentRuntime } from "../../internal/host/runtime.ts";
import { ignore } from "../../internal/promises.ts";
import { endedInHandshake } from "../errors.ts";
import type { ClientTls, ServerTls, TlsContext } from "../tls/options.ts";

/** OpenSSL's SSL_OP_LEGACY_SERVER_CONNECT, for servers that are older than RFC 5746. */
const LEGACY_SERVER_CONNECT = 4;

let contexts: WeakMap<TlsContext, SecureContext> | undefined;

function secureContextFor(context: TlsContext): SecureContext {
  const made = contexts?.get(context) ??
    process.getBuiltinModule("node:tls").createSecureContext(contextOptions(context));
  // One with no `ca` holds the default trust of its moment, which `tls.setDefaultCACertificates` may withdraw.
  if (context.ca !== undefined) (contexts ??= new WeakMap()).set(context, made);
  return made;
}

function contextOptions({ ca, cert, key, minVersion, legacy }: TlsContext): SecureContextOptions {
  const options = { ca, cert, key, minVersion, allowPartialTrustChain: ca !== undefined };
  if (!legacy && minVersion !== "TLSv1" && minVersion !== "TLSv1.1") return options;
  if (currentRuntime() !== "node") return { ...options, ciphers: legacy ? "ALL" : undefined };
  // At any other level OpenSSL refuses the signatures of the old versions, as well as small keys.
  const ciphers = `${process.getBuiltinModule("node:tls").DEFAULT_CIPHERS}:@SECLEVEL=0`;
  return { ...options, ciphers, secureOptions: legacy ? LEGACY_SERVER_CONNECT : undefined };
}

/** Resolves once the server is verified, or rejects with the runtime's error. */
export function clientHandshake(socket: Duplex, tls: ClientTls): Promise<TLSSocket> {
  return new Promise((resolve, reject) => {
    const { serverName } = tls;
    const stream = process.getBuiltinModule("node:tls").connect({
      socket,
      host: serverName,
      // An address is verified, but never sent as SNI (RFC 6066, section 3).
      servername: process.getBuiltinModule("node:net").isIP(serverName) ? undefined : serverName,
      secureContext: secureContextFor(tls.context),
      ALPNProtocols: tls.alpn,
      // Always given, so that NODE_TLS_REJECT_UNAUTHORIZED has no say.
      rejectUnauthorized: !tls.insecure,
    });
    const fail = (error: unknown) => {
      reject(error);
      stream.destroy();
    };
    const hangUp = () => fail(endedInHandshake());
    stream.on("error", ignore).on("error", fail).on("close", hangUp).once("secureConnect", () => {
      stream.off("error", fail).off("close", hangUp);
      resolve(stream);
    });
  });
}

/**
 * A server that listens nowhere and is handed its connections. Only through one does `node:tls` verify a client's
 * certificate: a bare `TLSSocket` asks for it, and then accepts any.
 */
export function handshakeServer(tls: ServerTls): Server {
  const server = process.getBuiltinModule("node:tls").createServer({
    ...contextOptions(tls),
    ALPNProtocols: tls.alpn,
    requestCert: tls.ca !== undefined,
    rejectUnauthorized: true,
    handshakeTimeout: 2 ** 31 - 1, // The caller decides how long to wait, as on every runtime.
  });
  // Node's server does not pass `allowPartialTrustChain` on to its context. Without it `clientCa` must hold the root.
  if (tls.ca !== undefined) Object(server)._sharedCreds?.context?.setAllowPartialTrustChain?.();
  // A client that ends its side during the handshake is done for; only afterwards is that a half-close.
  // The TLS stream copies the setting from the stream under it, when the server's own listener makes it.
  server.prependListener("connection", (stream: Duplex) => stream.allowHalfOpen = false);
  server.on("connection", (stream: Duplex) => stream.allowHalfOpen = true);
  return server.on("secureConnection", (stream) => stream.on("error", ignore).allowHalfOpen = true);
}
