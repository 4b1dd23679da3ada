import type { Address, Listener, Socket } from "./types.ts";

/** A listener for adapters that are handed their connections: it keeps them until the iteration asks. */
export class QueueListener implements Listener {
  readonly address: Address;
  declare readonly setTls?: Listener["setTls"];
  readonly #stop: () => void;
  readonly #sockets: Socket[] = [];
  readonly #waiting: ((socket: Socket | undefined) => void)[] = [];
  #closed = false;

  /** `stop` is called once, to stop accepting. `setTls` is for a listener with TLS. */
  constructor(address: Address, stop: () => void, setTls?: Listener["setTls"]) {
    if (setTls !== undefined) this.setTls = setTls;
    this.address = address;
    this.#stop = stop;
  }

  /** Adds a connection that was accepted. */
  offer(socket: Socket): void {
    if (this.#closed) socket.close();
    else if (this.#waiting.length > 0) this.#waiting.shift()!(socket);
    else this.#sockets.push(socket);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#stop();
    for (const socket of this.#sockets.splice(0)) socket.close();
    for (const wake of this.#waiting.splice(0)) wake(undefined);
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Socket> {
    while (!this.#closed) {
      const socket = this.#sockets.shift() ?? await new Promise<Socket | undefined>((wake) => this.#waiting.push(wake));
      if (socket !== undefined) yield socket;
    }
  }
}
