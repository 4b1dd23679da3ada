// The server's side of TLS, by `node:tls`. `Deno.listenTls` cannot demand a client certificate, and closing one of its
// connections leaves the descriptor open for as long as the client stalls, so that no time limit could free it.

import type { Duplex } from "node:stream";
import type { Server, TLSSocket } from "node:tls";
import { leftOrRefused, serverHandshakeError } from "../errors.ts";
import { handshakeServer } from "../node/handshake.ts";
import { layer } from "../node/socket.ts";
import type { Handshake } from "../tls/acceptor.ts";
import type { ServerTls } from "../tls/options.ts";
import type { Socket } from "../types.ts";

const MAX_IDLE_SERVERS = 64;

/** Prepares the handshakes with one certificate. */
export function serverHandshake(tls: ServerTls): Handshake<Socket> {
  // A server's events do not say which stream they are about, so each does one handshake at a time.
  const idle: Server[] = [handshakeServer(tls)];
  const handshake = (stream: Duplex) =>
    new Promise<TLSSocket>((resolve, reject) => {
      const server = idle.pop() ?? handshakeServer(tls);
      server.once("tlsClientError", reject).once("secureConnection", (secure) => {
        server.off("tlsClientError", reject);
        if (idle.length < MAX_IDLE_SERVERS) idle.push(server);
        resolve(secure);
      });
      stream.once("close", () => reject(leftOrRefused()));
      server.emit("connection", stream);
    });
  return (plain, hello) => {
    const withHello = (stream: Duplex) => {
      const secure = handshake(stream);
      stream.push(hello);
      return secure;
    };
    return layer(plain, withHello, (error) => serverHandshakeError(plain.remoteAddress, error));
  };
}
