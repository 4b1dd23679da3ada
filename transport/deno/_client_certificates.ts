import type { Server, TLSSocket } from "node:tls";
import { serverHandshakeError } from "../_errors.ts";
import { ignore } from "../_promises.ts";
import type { ServerTls } from "../_tls_options.ts";
import { handshakeServer } from "../node/_handshake.ts";
import { layer } from "../node/_socket.ts";
import type { Socket } from "../types.ts";

const MAX_IDLE_SERVERS = 16;

/** Makes the function that accepts TLS and demands a client certificate, which `Deno.listenTls` cannot. */
export function verifyingAcceptor(tls: ServerTls): (plain: Socket) => Promise<Socket> {
  // A server's events do not say which stream they are about, so each does one handshake at a time.
  const idle: Server[] = [handshakeServer(tls)];
  return (plain) =>
    layer(plain, ({ stream }) =>
      new Promise<TLSSocket>((resolve, reject) => {
        const server = idle.pop() ?? handshakeServer(tls);
        server.once("tlsClientError", reject).once("secureConnection", (secure) => {
          server.off("tlsClientError", reject);
          if (idle.length < MAX_IDLE_SERVERS) idle.push(server);
          resolve(secure.on("error", ignore));
        });
        stream.once("close", () => reject(new Error("the client left, or its certificate was refused")));
        server.emit("connection", stream);
      }), (error) => serverHandshakeError(plain.remoteAddress, error));
}
