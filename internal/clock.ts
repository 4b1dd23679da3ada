// The coarse clock behind every time limit. Starting a countdown is two assignments: no timer, and no reading of the
// time. It counts ticks, so a blocked event loop does not look like a stalled peer. A countdown never ends early, and
// is late by at most two ticks: an eighth of its length or two seconds, whichever is less.
import { badOption } from "./checks.ts";
import { repeat } from "./host/timers.ts";

/** The time limit that never passes. */
export const NEVER = -1;

/** Checks an option given in milliseconds. */
export function checkDuration(name: string, value: unknown): number {
  if (value === NEVER || value === Infinity) return NEVER;
  if (typeof value === "number" && value >= 0) return value;
  throw badOption(name, value, "milliseconds, or -1 for never");
}

/** The countdowns that tick at one rate. Its timer runs only while it has any. */
class Lane {
  static readonly #all = new Map<number, Lane>();
  readonly #members = new Set<Countdown>();
  readonly #period: number;
  readonly #background: boolean;
  #stop: (() => void) | undefined;

  static of(limit: number, background: boolean): Lane {
    const period = Math.min(1000, 2 ** Math.max(2, Math.floor(Math.log2(limit / 16))));
    const key = background ? -period : period;
    let lane = Lane.#all.get(key);
    if (lane === undefined) Lane.#all.set(key, lane = new Lane(period, background));
    return lane;
  }

  constructor(period: number, background: boolean) {
    this.#period = period;
    this.#background = background;
  }

  add(member: Countdown): void {
    this.#members.add(member);
    this.#stop ??= repeat(this.#period, () => {
      for (const each of [...this.#members]) if (this.#members.has(each)) each.tick(this.#period);
    }, this.#background);
  }

  delete(member: Countdown): void {
    this.#members.delete(member);
    if (this.#members.size > 0) return;
    this.#stop?.();
    this.#stop = undefined;
  }
}

export class Countdown {
  readonly #onExpiry: (limit: number) => void;
  readonly #background: boolean;
  #lane: Lane | undefined;
  #limit = NEVER;
  #running = false;
  /** Negative until the first tick, which may come at any moment and so does not count. */
  #elapsed = -1;

  /** A `background` countdown does not keep the process alive. */
  constructor(onExpiry: (limit: number) => void, background = false) {
    this.#onExpiry = onExpiry;
    this.#background = background;
  }

  start(limit: number): void {
    this.#running = limit !== NEVER;
    this.#elapsed = -1;
    if (limit === NEVER || (limit === this.#limit && this.#lane !== undefined)) return;
    this.#limit = limit;
    const lane = Lane.of(limit, this.#background);
    if (lane === this.#lane) return;
    this.#lane?.delete(this);
    (this.#lane = lane).add(this);
  }

  /** Gives a running countdown its whole length again. */
  extend(): void {
    this.#elapsed = -1;
  }

  /** The cheap way to stop a countdown that will soon start again: the clock lets go of it at the next tick. */
  pause(): void {
    this.#running = false;
  }

  stop(): void {
    this.#running = false;
    this.#lane?.delete(this);
    this.#lane = undefined;
  }

  tick(period: number): void {
    if (!this.#running) return this.stop();
    this.#elapsed = this.#elapsed < 0 ? 0 : this.#elapsed + period;
    if (this.#elapsed < this.#limit) return;
    this.stop();
    this.#onExpiry(this.#limit);
  }
}
