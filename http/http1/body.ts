import type { BodySource } from "../message/carrier.ts";
import type { HttpHeader } from "../message/header.ts";
import type { Channel } from "../wire/pipe.ts";
import { BodyDecoder } from "./_body_parser.ts";
import { framingOf } from "./framing.ts";

/** Told what becomes of a body on the wire, which decides what becomes of the connection. */
export interface BodyObserver {
  /** The last byte has left the connection, though the reader may not have seen it yet. */
  onBodyEnd(): void;
  /** The body is broken, so nothing more can be read from the connection. */
  onBodyFailure(error: unknown): void;
  /** The reader wants no more of a body that has not ended. */
  onBodyCancel(reason: unknown): void;
}

const MOST_PIECES_AHEAD = 1024;

/** One message's body as it comes off a channel. */
export class IncomingBody implements BodySource {
  readonly channel: Channel;
  readonly decoder: BodyDecoder;
  observer: BodyObserver | undefined;
  /** The number of bytes that `skip` has dropped. */
  skipped = 0;

  #settled: boolean;
  #failure: unknown;
  #ahead: Uint8Array[] | undefined;
  #bytesAhead = 0;

  constructor(channel: Channel, header: HttpHeader) {
    this.channel = channel;
    this.decoder = new BodyDecoder(channel.inbox, header.kind, framingOf(header, channel.requestMethod));
    this.#settled = this.decoder.done;
  }

  get ended(): boolean {
    return this.decoder.done && this.#bytesAhead === 0;
  }

  poll(): Uint8Array | null | undefined {
    if (this.#bytesAhead > 0) {
      const data = this.#ahead?.shift();
      this.#bytesAhead -= data?.length ?? 0;
      return data;
    }
    if (!this.#settled) {
      this.channel.checkAttached();
      if (this.channel.owesContinue) this.channel.sendContinue();
    }
    const data = this.#pull();
    if (data !== undefined) return data;
    if (this.#failure !== undefined) throw this.#failure;
    return this.decoder.done ? null : undefined;
  }

  wait(): Promise<void> {
    return this.channel.wait();
  }

  cancel(reason: unknown): void {
    this.#failure ??= reason;
    this.#ahead = undefined;
    this.#bytesAhead = 0;
    // Once the body has settled, the channel may be serving another message.
    if (this.#settled || this.channel.detached) return;
    this.channel.wake();
    this.observer?.onBodyCancel(reason);
  }

  /** Takes up to about `most` bytes off the connection before they are asked for, so that a small body frees it. */
  takeAhead(most: number): void {
    if (this.decoder.framing > most && this.decoder.remaining > most - this.#bytesAhead) return;
    while (this.#bytesAhead <= most && (this.#ahead?.length ?? 0) < MOST_PIECES_AHEAD) {
      const data = this.#pull();
      if (data === undefined) return;
      if (this.#ahead === undefined) this.#ahead = [data];
      else this.#ahead.push(data);
      this.#bytesAhead += data.length;
    }
  }

  /** Drops as much of the body as has arrived. */
  skip(): void {
    for (let data; (data = this.#pull());) this.skipped += data.length;
  }

  #pull(): Uint8Array | undefined {
    if (this.#settled) return undefined;
    const { channel, decoder } = this;
    let data;
    try {
      data = decoder.next();
      const starved = data === undefined && !decoder.done && channel.ended;
      if (starved && !(channel.endedCleanly && decoder.endOfInput())) throw channel.failure;
    } catch (error) {
      this.#settled = true;
      this.#failure ??= error;
      this.observer?.onBodyFailure(error);
      return undefined;
    }
    if (decoder.done) {
      this.#settled = true;
      this.observer?.onBodyEnd();
    }
    channel.refill();
    return data;
  }
}
