// TLS handshakes by `node:tls`, over a stream that is connected.

import type { Duplex } from "node:stream";
import type { SecureContext, Server, TLSSocket } from "node:tls";
import { ignore } from "../../internal/promises.ts";
import type { ClientTls, Credentials, ServerTls } from "../_tls_options.ts";

let contexts: WeakMap<Credentials, SecureContext> | undefined;

function contextFor(credentials: Credentials): SecureContext {
  let context = (contexts ??= new WeakMap()).get(credentials);
  if (context === undefined) {
    context = process.getBuiltinModule("node:tls").createSecureContext({ ...credentials });
    contexts.set(credentials, context);
  }
  return context;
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
      secureContext: contextFor(tls.credentials),
      ALPNProtocols: tls.alpn,
      // Always given, so that NODE_TLS_REJECT_UNAUTHORIZED has no say.
      rejectUnauthorized: !tls.insecure,
    });
    const fail = (error: unknown) => {
      reject(error);
      stream.destroy();
    };
    const hangUp = () => fail(new Error("the connection ended during the handshake"));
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
export function handshakeServer({ cert, key, ca, alpn }: ServerTls): Server {
  const server = process.getBuiltinModule("node:tls").createServer({
    cert,
    key,
    ca,
    ALPNProtocols: alpn,
    requestCert: ca !== undefined,
    rejectUnauthorized: true,
    handshakeTimeout: 2 ** 31 - 1, // The caller decides how long to wait, as on every runtime.
  });
  // A client that ends its side during the handshake is done for; only afterwards is that a half-close.
  // The TLS stream copies the setting from the stream under it, when the server's own listener makes it.
  server.prependListener("connection", (stream: Duplex) => stream.allowHalfOpen = false);
  server.on("connection", (stream: Duplex) => stream.allowHalfOpen = true);
  return server.on("secureConnection", (stream) => stream.on("error", ignore).allowHalfOpen = true);
}
