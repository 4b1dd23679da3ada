/**
 * TCP, TLS and Unix sockets behind one small interface, the same on Node, Deno and Bun.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { connect, listen } from "netkit/transport";
 *
 * const listener = await listen({ port: 0 });
 * const client = await connect(listener.address);
 * await client.write(Uint8Array.of(42));
 * for await (const socket of listener) {
 *   assert.deepEqual(await socket.read(), Uint8Array.of(42));
 *   socket.close();
 *   listener.close();
 * }
 * client.close();
 * ```
 *
 * @module
 */

import { ValueError } from "../errors.ts";
import { currentRuntime } from "../internal/host/runtime.ts";
import { bunTransport } from "./bun/mod.ts";
import { denoTransport } from "./deno/mod.ts";
import { nodeTransport } from "./node/mod.ts";
import type { ConnectOptions, Listener, ListenOptions, PfxListenOptions, Socket, Transport } from "./types.ts";

export type {
  Address,
  Certificate,
  ConnectOptions,
  Listener,
  ListenOptions,
  Lookup,
  PfxListenOptions,
  Socket,
  TlsConnectOptions,
  TlsListenOptions,
  TlsVersion,
  Transport,
} from "./types.ts";

/**
 * Opens a connection. With `tls`, it resolves only after the certificate and the host name are verified.
 *
 * @throws {ValueError} For an option that is wrong or cannot be honoured.
 * @throws {OsError} If the system refuses, as with `ECONNREFUSED` or `ENOTFOUND`.
 * @throws {TlsError} If the handshake fails.
 */
export async function connect(options: ConnectOptions): Promise<Socket> {
  return await adapter().connect(options);
}

/**
 * Starts listening, on `127.0.0.1` unless `hostname` says otherwise.
 *
 * @throws {ValueError} For an option that is wrong or cannot be honoured.
 * @throws {OsError} If the system refuses, as with `EADDRINUSE`.
 */
export async function listen(
  options: ListenOptions | { hostname?: string; port: number; tls: PfxListenOptions; reusePort?: boolean },
): Promise<Listener> {
  // netkit's own adapters take a `pfx`, though `Transport` does not promise it.
  return await adapter().listen(options as ListenOptions);
}

function adapter(): Transport {
  const runtime = currentRuntime();
  if (runtime !== undefined) return { node: nodeTransport, deno: denoTransport, bun: bunTransport }[runtime];
  throw new ValueError("UNSUPPORTED_RUNTIME", "Cannot open a socket here: use Node, Deno or Bun, or pass a transport");
}
