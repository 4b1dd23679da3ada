import { TimeoutError } from "../../errors.ts";
import { Countdown } from "../../internal/clock.ts";
import { PING } from "./_frame.ts";
import type { Sender } from "./_sender.ts";

/** A peer that takes nothing gets as many intervals as a silent one. */
const MOST_STALLED_BEATS = 2;

/**
 * Pings a peer that has been silent for an interval, and gives it up after another. It watches the output too, since a
 * peer could otherwise stay for good by talking and never reading.
 */
export class Heartbeat {
  readonly #interval: number;
  readonly #sender: Sender;
  readonly #onDead: (error: TimeoutError) => void;
  readonly #silence = new Countdown(() => this.#onSilence());
  readonly #beat = new Countdown(() => this.#onBeat());
  #state: "listening" | "held" | "stopped" = "listening";
  /** Where in the output the unanswered ping lies, if there is one. */
  #pingAt: number | undefined;
  /** How much the peer had taken at the last beat, if more was waiting. */
  #stalledAt: number | undefined;
  #stalledBeats = 0;

  constructor(interval: number, sender: Sender, onDead: (error: TimeoutError) => void) {
    this.#interval = interval;
    this.#sender = sender;
    this.#onDead = onDead;
    this.#silence.start(interval);
    this.#beat.start(interval);
  }

  /** Starts the wait for the peer afresh. */
  restart(): void {
    if (this.#state === "stopped") return;
    this.#state = "listening";
    this.#pingAt = undefined;
    this.#silence.start(this.#interval);
  }

  /** Expects nothing from the peer until `restart`. */
  hold(): void {
    if (this.#state === "listening") this.#state = "held";
    this.#silence.pause();
  }

  stop(): void {
    this.#state = "stopped";
    this.#silence.stop();
    this.#beat.stop();
  }

  /** A peer that is still taking what lies ahead of the ping cannot have answered it. Later writes prove nothing. */
  onWriteProgress(): void {
    if (this.#pingAt !== undefined && this.#sender.taken <= this.#pingAt) this.#silence.extend();
  }

  #onSilence(): void {
    if (this.#pingAt !== undefined) return this.#giveUp(`answered no ping for ${this.#interval} ms`);
    this.#pingAt = this.#sender.written;
    this.#silence.start(this.#interval);
    this.#sender.write(PING, "", 0);
  }

  #onBeat(): void {
    const { taken, written } = this.#sender;
    this.#stalledBeats = taken === this.#stalledAt ? this.#stalledBeats + 1 : 0;
    this.#stalledAt = taken < written ? taken : undefined;
    if (this.#stalledBeats === MOST_STALLED_BEATS) {
      return this.#giveUp(`took nothing for ${MOST_STALLED_BEATS * this.#interval} ms`);
    }
    this.#beat.start(this.#interval);
    // No answer could be read, but a write to a peer that has gone fails in the end.
    if (this.#state === "held") this.#sender.write(PING, "", 0);
  }

  #giveUp(problem: string): void {
    this.#onDead(new TimeoutError("HEARTBEAT_TIMEOUT", `Cannot reach the WebSocket's peer: it ${problem} (heartbeat)`));
  }
}
