import { BaseSocket } from "../base_socket.ts";
import { unsupported } from "../errors.ts";
import type { Address, Socket } from "../types.ts";

/** One end of a connection in memory. */
export class MemorySocket extends BaseSocket {
  readonly localAddress: Address;
  readonly #capacity: number;
  #peer: MemorySocket = this;
  /** What the peer has written and no read has asked for, as in a system's receive buffer. */
  readonly #chunks: Uint8Array[] = [];
  #buffered = 0;
  #wanted = false;
  #peerState: "open" | "ended" | "reset" = "open";
  #blocked = false;

  /** Two connected ends, each of which holds up to `capacity` unread bytes. */
  static pair(first: Address, second: Address, capacity: number): [MemorySocket, MemorySocket] {
    const a = new MemorySocket(first, second, capacity);
    const b = new MemorySocket(second, first, capacity);
    a.#peer = b;
    b.#peer = a;
    return [a, b];
  }

  private constructor(local: Address, remote: Address, capacity: number) {
    super(remote, false);
    this.localAddress = local;
    this.#capacity = capacity;
  }

  ref(): void {}

  unref(): void {}

  startTls(): Promise<Socket> {
    return Promise.reject(unsupported("startTls", "a connection in memory has no TLS"));
  }

  protected demand(): void {
    this.#wanted = true;
    this.#deliver();
    const peer = this.#peer;
    if (!peer.#blocked) return;
    peer.#blocked = false;
    peer.sent(0);
  }

  protected send(data: Uint8Array): number {
    const peer = this.#peer;
    if (peer.closed) {
      // As with TCP, the first write to a peer that has closed goes out, and brings the reset back.
      queueMicrotask(() => this.writeFailed({ code: "EPIPE" }));
      return data.length <= this.#capacity ? data.length : 0;
    }
    let taken = 0;
    // A reader that is waiting makes room again at once.
    while (taken < data.length && peer.#buffered < peer.#capacity) {
      const chunk = new Uint8Array(data.subarray(taken, taken + peer.#capacity - peer.#buffered));
      taken += chunk.length;
      peer.#chunks.push(chunk);
      peer.#buffered += chunk.length;
      peer.#deliver();
    }
    this.#blocked = taken < data.length;
    return taken;
  }

  protected shutdown(): void {
    this.#peer.#hear("ended");
    this.sent(0);
  }

  protected release(reset: boolean): void {
    const peer = this.#peer;
    // As with TCP, closing with input unread is a reset.
    if (reset || this.#buffered > 0 || peer.#blocked) peer.writeFailed({ code: "EPIPE" });
    peer.#hear(reset || this.#buffered > 0 ? "reset" : "ended");
    this.#chunks.length = 0;
  }

  #hear(state: "ended" | "reset"): void {
    if (this.#peerState === "open") this.#peerState = state;
    this.#deliver();
  }

  #deliver(): void {
    if (!this.#wanted) return;
    const chunk = this.#chunks.shift();
    if (chunk !== undefined) {
      this.#wanted = false;
      this.#buffered -= chunk.length;
      this.received(chunk);
    } else if (this.#peerState === "ended") this.ended();
    else if (this.#peerState === "reset") this.failed({ code: "ECONNRESET" });
  }
}
