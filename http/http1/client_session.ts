import { Countdown } from "../../internal/clock.ts";
import type { Socket } from "../../transport/types.ts";
import type { ClientCarrier } from "../message/carrier.ts";
import type { ClientSession, SessionOwner } from "../message/client_session.ts";
import { resolveLimits } from "../message/limits.ts";
import { Pipe, type PipeListener } from "../wire/pipe.ts";
import { type ClientCarrierOwner, type Destination, Http1ClientCarrier } from "./_client_carrier.ts";
import { Http1State } from "./_state.ts";

/** A connection of the pool's. Between exchanges it lets the process exit, and closes on any sign from the server. */
export class Http1ClientSession implements ClientSession, PipeListener, ClientCarrierOwner {
  readonly destination: Destination;
  /** Whether it has carried an exchange before, so that the server may have closed it unnoticed. */
  reused = false;
  /** Whether the server closed it, or spoke, between exchanges. */
  lost = false;
  /** How long it had been idle when it was last claimed, in ms. */
  idled = 0;

  readonly #pipe: Pipe;
  readonly #state: Http1State;
  readonly #owner: SessionOwner;
  readonly #expiry = new Countdown(() => this.close(), true);
  #carrier: Http1ClientCarrier | undefined;
  #idleSince = 0;
  #idleTime = 0;

  constructor(socket: Socket, destination: Destination, owner: SessionOwner) {
    this.destination = destination;
    this.#owner = owner;
    this.#pipe = new Pipe(socket);
    this.#state = new Http1State(this.#pipe, resolveLimits(undefined));
    this.#pipe.drive(this);
  }

  /** Why it has closed, once it has. */
  get failure(): unknown {
    return this.#pipe.closed ? this.#pipe.failure : undefined;
  }

  /** Wakes an idle session, unless it is too old: the countdown stands still while the process is blocked. */
  claim(): boolean {
    this.idled = Date.now() - this.#idleSince;
    if (this.idled > this.#idleTime) return false;
    this.#expiry.pause();
    this.#pipe.socket.ref?.();
    return true;
  }

  /** Begins an exchange on a session that is new or has been claimed. */
  open(): ClientCarrier {
    return this.#carrier = new Http1ClientCarrier(this, this.#state);
  }

  close(reason?: unknown): void {
    this.#pipe.close(reason);
  }

  /** Closes without telling the owner, which asked for it. */
  discard(): void {
    this.#stopListening();
    this.close();
  }

  onReusable(idleTime: number): void {
    this.#carrier = undefined;
    this.reused = true;
    this.#idleSince = Date.now();
    this.#expiry.start(this.#idleTime = idleTime);
    this.#pipe.stopClocks();
    this.#pipe.socket.unref?.();
    this.#owner.onIdle(this);
  }

  onUpgrade(): void {
    this.#leave();
  }

  onInput(): void {
    if (this.#carrier !== undefined) return this.#carrier.onInput();
    this.lost = true;
    this.close();
  }

  onWriteFailure(error: unknown): void {
    this.#carrier?.onWriteFailure(error);
  }

  onClose(): void {
    this.#carrier?.onClose();
    this.#leave();
  }

  #leave(): void {
    this.#stopListening();
    this.#owner.onGone(this);
  }

  #stopListening(): void {
    this.#carrier = undefined;
    this.#pipe.drive(undefined);
    this.#expiry.stop();
  }
}
