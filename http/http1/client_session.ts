import { Countdown } from "../../internal/clock.ts";
import type { Socket } from "../../transport/types.ts";
import type { Channel, ChannelListener } from "../wire/pipe.ts";
import { channelOf, HttpConnection } from "./connection.ts";

export interface LinkOwner {
  /** The link is ready for another exchange. */
  onIdle(link: Link): void;
  /** The link has closed, or has been given away. */
  onGone(link: Link): void;
}

/** A connection of the pool's. Between exchanges it lets the process exit, and closes on any sign from the server. */
export class Link implements ChannelListener {
  readonly connection: HttpConnection;
  readonly channel: Channel;
  exchange: ChannelListener | undefined;
  /** Whether it has carried an exchange before, so that the server may have closed it unnoticed. */
  reused = false;
  /** Whether the server closed it, or spoke, between exchanges. */
  lost = false;

  readonly #owner: LinkOwner;
  readonly #expiry = new Countdown(() => this.channel.close(), true);
  #usableUntil = 0;

  constructor(socket: Socket, owner: LinkOwner) {
    this.connection = new HttpConnection(socket);
    this.channel = channelOf(this.connection);
    this.channel.listener = this;
    this.#owner = owner;
  }

  /** Goes back to the pool for at most `idleTime` ms. */
  release(idleTime: number): void {
    this.exchange = undefined;
    this.reused = true;
    this.#usableUntil = Date.now() + idleTime;
    this.#expiry.start(idleTime);
    this.channel.stopClocks();
    this.channel.socket.unref?.();
    this.#owner.onIdle(this);
  }

  /** Wakes an idle link, unless it is too old: the countdown stands still while the process is blocked. */
  claim(): boolean {
    if (Date.now() > this.#usableUntil) return false;
    this.#expiry.pause();
    this.channel.socket.ref?.();
    return true;
  }

  /** Leaves the pool without closing. */
  leave(): void {
    this.#stopListening();
    this.#owner.onGone(this);
  }

  /** Closes without telling the pool, which asked for it. */
  discard(): void {
    this.#stopListening();
    this.channel.close();
  }

  onInput(): void {
    if (this.exchange !== undefined) return this.exchange.onInput();
    this.lost = true;
    this.channel.close();
  }

  onWriteFailure(error: unknown): void {
    this.exchange?.onWriteFailure(error);
  }

  onClose(): void {
    this.exchange?.onClose();
    this.leave();
  }

  #stopListening(): void {
    this.exchange = this.channel.listener = undefined;
    this.#expiry.stop();
  }
}
