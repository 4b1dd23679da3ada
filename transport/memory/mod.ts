/**
 * A network in memory, for tests that need no ports. It keeps the contract of the real adapters, less TLS.
 *
 * @module
 */

import { badOption } from "../../internal/checks.ts";
import { QueueListener } from "../_queue_listener.ts";
import { refusal, showAddress, unsupported } from "../errors.ts";
import { checkConnect, checkListen } from "../options.ts";
import { connectByLookup } from "../racing.ts";
import type { Address, ConnectOptions, Listener, ListenOptions, Socket, Transport } from "../types.ts";
import { MemorySocket } from "./_socket.ts";

/** Settings for connections in memory. */
export interface MemoryOptions {
  /** How many unread bytes each direction holds before writes wait, and so the largest read. Defaults to 65536. */
  bufferSize?: number;
}

const FIRST_FREE_PORT = 49152;
const LOOPBACK = "127.0.0.1";

/**
 * A network of its own, in which every host name leads to the same machine: listeners differ by port or path.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { MemoryTransport } from "netkit/transport/memory";
 *
 * const network = new MemoryTransport();
 * const listener = await network.listen({ port: 80 });
 * const client = await network.connect({ hostname: "shop.test", port: 80 });
 * await client.write(Uint8Array.of(1, 2, 3));
 * for await (const socket of listener) {
 *   assert.deepEqual(await socket.read(), Uint8Array.of(1, 2, 3));
 *   listener.close();
 * }
 * ```
 */
export class MemoryTransport implements Transport {
  readonly #bufferSize: number;
  readonly #listeners = new Map<number | string, QueueListener>();
  #nextPort = FIRST_FREE_PORT;

  /** Makes an empty network. */
  constructor(options?: MemoryOptions) {
    this.#bufferSize = checkBufferSize(options);
  }

  /** Connects to a listener of this network. `tls` is a `ValueError`. */
  async connect(options: ConnectOptions): Promise<Socket> {
    const { address, tls, signal, lookup, localAddress = LOOPBACK } = checkConnect(options);
    if (tls !== undefined) throw unsupported("tls", "a connection in memory has no TLS");
    if (lookup !== undefined) return await connectByLookup(this, options);
    await undefined; // A real connection takes time, in which the signal may fire.
    signal?.throwIfAborted();
    const listener = this.#listeners.get(keyOf(address));
    if (listener === undefined) {
      throw refusal("path" in address ? "ENOENT" : "ECONNREFUSED", `connect to ${showAddress(address)}`);
    }
    const local = "path" in address ? { path: "" } : { hostname: localAddress, port: this.#freePort() };
    const [client, server] = MemorySocket.pair(local, listener.address, this.#bufferSize);
    listener.offer(server);
    return client;
  }

  /** Listens on a port or a path of this network. `tls` and `reusePort` are a `ValueError`. */
  // deno-lint-ignore require-await -- bad options reject, as on every adapter
  async listen(options: ListenOptions): Promise<Listener> {
    const { address, tls, reusePort } = checkListen(options);
    if (tls !== undefined) throw unsupported("tls", "a connection in memory has no TLS");
    if (reusePort) throw unsupported("reusePort", "a network in memory has one listener a port");
    if ("port" in address && address.port === 0) address.port = this.#freePort();
    const key = keyOf(address);
    if (this.#listeners.has(key)) throw refusal("EADDRINUSE", `listen on ${showAddress(address)}`);
    const listener = new QueueListener(address, () => this.#listeners.delete(key));
    this.#listeners.set(key, listener);
    return listener;
  }

  #freePort(): number {
    for (let left = 65536 - FIRST_FREE_PORT; left > 0; left--) {
      const port = this.#nextPort;
      this.#nextPort = port === 65535 ? FIRST_FREE_PORT : port + 1;
      if (!this.#listeners.has(port)) return port;
    }
    throw refusal("EADDRINUSE", "pick a free port");
  }
}

/**
 * Two sockets that are connected to each other.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { socketPair } from "netkit/transport/memory";
 *
 * const [left, right] = socketPair();
 * await left.closeWrite();
 * assert.equal(await right.read(), null);
 * ```
 */
export function socketPair(options?: MemoryOptions): [Socket, Socket] {
  const at = (port: number) => ({ hostname: LOOPBACK, port });
  return MemorySocket.pair(at(FIRST_FREE_PORT), at(FIRST_FREE_PORT + 1), checkBufferSize(options));
}

function keyOf(address: Address): number | string {
  return "path" in address ? address.path : address.port;
}

function checkBufferSize({ bufferSize = 65536 }: MemoryOptions = {}): number {
  if (Number.isSafeInteger(bufferSize) && bufferSize > 0) return bufferSize;
  throw badOption("bufferSize", bufferSize, "a positive integer");
}
