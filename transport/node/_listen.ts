import { isOlderThan } from "../../internal/host/runtime.ts";
import { explainInUse } from "../_listening.ts";
import { QueueListener } from "../_queue_listener.ts";
import { leftOrRefused, osError, refusal, serverHandshakeError, showAddress, unsupported } from "../errors.ts";
import { BACKLOG, checkListen, checkSharesPorts } from "../options.ts";
import { type Handshake, TlsAcceptor } from "../tls/acceptor.ts";
import type { ServerTls } from "../tls/options.ts";
import type { Listener, ListenOptions, Socket } from "../types.ts";
import { checkRuntime } from "../versions.ts";
import { adopt } from "./_adopt.ts";
import { connect } from "./_connect.ts";
import { handshakeServer } from "./handshake.ts";
import { NodeSocket } from "./socket.ts";
import type * as net from "node:net";

/** `Transport.listen` by `node:net`. */
export async function listen(options: ListenOptions): Promise<Listener> {
  checkRuntime("node");
  const { address, tls, reusePort } = checkListen(options);
  if (reusePort) checkReusePort();
  const acceptor = tls === undefined ? undefined : new TlsAcceptor(tls, serverHandshake);
  const server = process.getBuiltinModule("node:net").createServer({
    allowHalfOpen: true,
    noDelay: true,
    pauseOnConnect: acceptor === undefined,
  });
  const where = "path" in address ? address : { host: address.hostname, port: address.port, reusePort };
  try {
    // The error listener stays: a failed accept, as for want of descriptors, must not end the process.
    await new Promise<void>((resolve, reject) =>
      server.on("error", reject).listen({ ...where, backlog: BACKLOG }, resolve)
    );
  } catch (error) {
    const action = `listen on ${showAddress(address)}`;
    throw "path" in address && inMissingFolder(address.path)
      ? refusal("ENOENT", action, error)
      : await explainInUse(osError(action, error), address, connect);
  }
  const bound = server.address() as net.AddressInfo;
  const origin = "path" in address ? address : {};
  const listener = new QueueListener(
    "path" in address ? address : { hostname: bound.address, port: bound.port },
    () => server.close(),
    acceptor?.replace,
  );
  server.on("connection", (stream) => {
    listener.offer(acceptor === undefined ? adopt(stream, origin) : acceptor.accept(new NodeSocket(stream, origin)));
  });
  return listener;
}

/** libuv reports this as EACCES. */
function inMissingFolder(path: string): boolean {
  if (process.platform === "win32") return false;
  return !process.getBuiltinModule("node:fs").existsSync(process.getBuiltinModule("node:path").dirname(path));
}

/** Older versions ignore the option. */
function checkReusePort(): void {
  if (isOlderThan({ node: "22.12" }) || process.versions.node.startsWith("23.0.")) {
    throw unsupported("reusePort", `Node ${process.versions.node} lacks it; it needs 22.12 or later`);
  }
  checkSharesPorts(process.platform);
}

/** Prepares the handshakes with one certificate. */
function serverHandshake(tls: ServerTls): Handshake<NodeSocket> {
  const server = handshakeServer(tls);
  // The server's events give only the TLS stream, so its addresses tell which connection it is.
  const keyOf = (stream: net.Socket) => `${stream.remoteAddress} ${stream.remotePort} ${stream.localAddress}`;
  const pending = new Map<string, { resolve(stream: net.Socket): void; reject(error: unknown): void }>();
  server.on("secureConnection", (stream) => {
    const handshake = pending.get(keyOf(stream));
    if (handshake === undefined) stream.destroy();
    else handshake.resolve(stream);
  });
  server.on("tlsClientError", (error, stream) => {
    pending.get(keyOf(stream))?.reject(error);
    stream.destroy();
  });

  return (plain, hello) =>
    new Promise<Socket>((resolve, reject) => {
      const stream = plain.surrenderWith(hello);
      const key = keyOf(stream);
      const forget = () => pending.get(key) === entry && pending.delete(key);
      const entry = {
        resolve(secure: net.Socket) {
          forget();
          stream.off("close", hangUp);
          resolve(plain.succeedWith(secure));
        },
        reject(error: unknown) {
          forget();
          reject(serverHandshakeError(plain.remoteAddress, error));
        },
      };
      const hangUp = () => entry.reject(leftOrRefused());
      pending.set(key, entry);
      stream.on("close", hangUp);
      server.emit("connection", stream);
    });
}
