// A network in memory with a relay in each of the client's connections, which can strike after any byte.
import { MemoryTransport, socketPair } from "../../transport/memory/mod.ts";

export class Network {
  /** The bytes that have come to the relays: `up` from the client, `down` to it. */
  count = { up: 0, down: 0 };
  /** The counts at which a piece ended. With large buffers, those are the ends of writes. */
  boundaries = { up: [], down: [] };
  /** The sockets that were handed out, to the client and to everyone else. */
  sockets = { client: [], server: [] };
  struck = false;
  #isWatching = true;
  #memory;
  #options;
  #trap;

  /**
   * `trap.strike(relay)` is called once `trap.offset` bytes have passed in `trap.direction`, over all connections, and
   * then `trap.lag` microtasks.
   */
  constructor(bufferSize, trap) {
    this.#options = { bufferSize };
    this.#memory = new MemoryTransport(this.#options);
    this.#trap = trap;
  }

  /** The client's way in. TLS is a pretence that changes no byte, so that `https:` can ask for a tunnel. */
  client = {
    connect: async (options) => {
      const far = await this.#memory.connect(options);
      const [socket, near] = socketPair(this.#options);
      new Relay(near, far, (direction, size) => this.#pass(direction, size), this.#trap);
      socket.startTls = () => Promise.resolve(Object.assign(socket, { secure: true }));
      this.sockets.client.push(socket);
      return socket;
    },
  };

  /** For servers and proxies, whose own connections have no relay. */
  server = {
    connect: async (options) => this.#keep(await this.#memory.connect(options)),
    listen: async (options) => {
      const listener = await this.#memory.listen(options);
      const keep = (socket) => this.#keep(socket);
      return {
        address: listener.address,
        close: () => listener.close(),
        async *[Symbol.asyncIterator]() {
          for await (const socket of listener) yield keep(socket);
        },
      };
    },
  };

  open(side) {
    return this.sockets[side].filter((socket) => !socket.closed).length;
  }

  /** What passes from now on, such as HTTP/2's goodbye, is no part of the exchange. */
  stopWatching() {
    this.#isWatching = false;
  }

  #keep(socket) {
    this.sockets.server.push(socket);
    return socket;
  }

  /** Counts `size` bytes. If the trap lies among them, gives how many come before it. */
  #pass(direction, size) {
    if (!this.#isWatching) return undefined;
    const before = this.count[direction];
    this.boundaries[direction].push(this.count[direction] += size);
    if (this.struck || this.#trap?.direction !== direction || this.#trap.offset > before + size) return undefined;
    this.struck = true;
    return this.#trap.offset - before;
  }
}

class Relay {
  #ends;
  #held;
  #dropping;

  constructor(near, far, pass, trap) {
    this.#ends = { down: near, up: far };
    const pumps = [this.#pump(near, "up", pass, trap), this.#pump(far, "down", pass, trap)];
    Promise.all(pumps).then(() => this.cut(), () => this.reset());
  }

  /** Both sides see the end of the stream, and their writes fail. */
  cut() {
    for (const end of Object.values(this.#ends)) end.closeWrite();
    for (const end of Object.values(this.#ends)) end.close();
  }

  /** One side sees the end of the stream, and can still write. */
  halfClose(direction) {
    this.#dropping = direction;
    this.#ends[direction].closeWrite();
  }

  reset() {
    for (const end of Object.values(this.#ends)) end.reset();
  }

  /** Nothing passes either way, not even a close, until the returned function is called. */
  hold() {
    let release;
    this.#held = new Promise((resolve) => release = resolve);
    return release;
  }

  async #pump(from, direction, pass, trap) {
    const to = this.#ends[direction];
    try {
      for (let bytes; (bytes = await from.read()) !== null;) {
        const before = pass(direction, bytes.length);
        if (before !== undefined) {
          await to.write(bytes.subarray(0, before));
          bytes = bytes.subarray(before);
          for (let lag = trap.lag; lag > 0; lag--) await undefined;
          trap.strike(this);
        }
        if (this.#held) await this.#held;
        if (this.#dropping !== direction) await to.write(bytes);
      }
    } finally {
      await this.#held;
    }
    await to.closeWrite();
  }
}
