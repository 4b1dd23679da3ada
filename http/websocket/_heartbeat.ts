import { TimeoutError } from "../../errors.ts";
import { Countdown } from "../../internal/clock.ts";
import { PING } from "./_frame.ts";
import type { Sender } from "./_sender.ts";

/** Pings a peer that has been silent for an interval, and gives it up after another. */
export class Heartbeat {
  readonly #interval: number;
  readonly #sender: Sender;
  readonly #onDead: (error: TimeoutError) => void;
  readonly #countdown = new Countdown(() => this.#onSilence());
  /** Where in the output the unanswered ping lies, if there is one. */
  #pingAt: number | undefined;

  constructor(interval: number, sender: Sender, onDead: (error: TimeoutError) => void) {
    this.#interval = interval;
    this.#sender = sender;
    this.#onDead = onDead;
  }

  /** Starts the interval afresh. */
  restart(): void {
    this.#pingAt = undefined;
    if (this.#sender.open) this.#countdown.start(this.#interval);
  }

  stop(): void {
    this.#countdown.stop();
  }

  /** A peer that is still taking what lies ahead of the ping cannot have answered it. Later writes prove nothing. */
  onWriteProgress(unsent: number): void {
    if (this.#pingAt !== undefined && this.#sender.written - unsent <= this.#pingAt) this.#countdown.extend();
  }

  #onSilence(): void {
    if (this.#pingAt !== undefined) {
      const message = `Cannot reach the WebSocket's peer: it answered no ping for ${this.#interval} ms (heartbeat)`;
      return this.#onDead(new TimeoutError("HEARTBEAT_TIMEOUT", message));
    }
    this.#pingAt = this.#sender.written;
    this.#countdown.start(this.#interval);
    this.#sender.send(PING, "", 0);
  }
}
