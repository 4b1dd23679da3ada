import { ENHANCE_YOUR_CALM } from "./_protocol.ts";
import { Violation } from "./_violation.ts";

const BURST = 1000;
const PER_SECOND = 100;
/** A peer may answer one frame with two window updates and a ping, and then reset its stream. */
const PER_USEFUL_FRAME = 4;
const MOST_SAVED = 20_000;

/**
 * Bounds what costs work and moves no message: pings, settings, window updates, resets, refused streams, and empty or
 * unknown frames. The peer earns them with time, and with every frame that does move a message.
 */
export class FloodGuard {
  readonly #burst: number;
  #allowance: number;
  #useful = 0;
  #time = Date.now();

  /** A peer may cancel all of its `streams` at once. */
  constructor(streams: number) {
    this.#allowance = this.#burst = BURST + streams;
  }

  /** Counts one, and throws if that is too many. `useful` is the number of useful frames so far, in both directions. */
  spend(useful: number): void {
    const now = Date.now();
    const rested = Math.min(this.#burst, this.#allowance + Math.max(0, now - this.#time) * PER_SECOND / 1000);
    const earned = Math.max(rested, this.#allowance) + (useful - this.#useful) * PER_USEFUL_FRAME;
    this.#allowance = Math.min(earned, this.#burst + MOST_SAVED) - 1;
    this.#useful = useful;
    this.#time = now;
    if (this.#allowance < 0) throw new Violation(ENHANCE_YOUR_CALM, "a flood of frames that carry no message");
  }
}
