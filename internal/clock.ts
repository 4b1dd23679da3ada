// The coarse clock behind every time limit. Starting a countdown is two assignments: no timer, and no reading of the
// time. A late tick counts for little more than a punctual one, so a blocked event loop does not look like a stalled
// peer. A countdown never ends early, and is late by at most two ticks: an eighth of its length, or two seconds.
import { badOption } from "./checks.ts";
import { isFaked, repeat, steadyDelay } from "./host/timers.ts";

/** The time limit that never passes. */
export const NEVER = -1;

/** Checks an option given in milliseconds. */
export function checkDuration(name: string, value: unknown): number {
  if (value === NEVER || value === Infinity) return NEVER;
  if (typeof value === "number" && value >= 0) return value;
  throw badOption(name, value, "milliseconds, or -1 for never");
}

/** How late a tick may be, in ms, and still count in full. Windows fires timers only every 15.6 ms. */
const TIMER_GRAIN = 16;

/** The countdowns that tick at one rate. Its timer runs only while it has any. */
class Lane {
  static readonly #all = new Map<number, Lane>();
  /** A fake timer may never fire again, so a lane that runs on one serves a single countdown, once. */
  readonly isShared: boolean;
  readonly #members = new Set<Countdown>();
  readonly #period: number;
  readonly #background: boolean;
  #lastTick = 0;
  #stop: (() => void) | undefined;

  static of(limit: number, background: boolean): Lane {
    const period = Math.min(1000, 2 ** Math.max(2, Math.floor(Math.log2(limit / 16))));
    if (isFaked("setInterval")) return new Lane(period, background, false);
    const key = background ? -period : period;
    let lane = Lane.#all.get(key);
    if (lane === undefined) Lane.#all.set(key, lane = new Lane(period, background, true));
    return lane;
  }

  constructor(period: number, background: boolean, isShared: boolean) {
    this.#period = period;
    this.#background = background;
    this.isShared = isShared;
  }

  add(member: Countdown): void {
    this.#members.add(member);
    this.#stop ??= repeat(this.#period, () => this.#tick(), this.#background);
  }

  delete(member: Countdown): void {
    this.#members.delete(member);
    if (this.#members.size > 0) return;
    this.#stop?.();
    this.#stop = undefined;
  }

  #tick(): void {
    const now = this.isShared ? performance.now() : 0;
    const passed = now > this.#lastTick ? Math.min(now - this.#lastTick, this.#period + TIMER_GRAIN) : this.#period;
    this.#lastTick = now;
    for (const member of [...this.#members]) if (this.#members.has(member)) member.tick(passed);
  }
}

export class Countdown {
  readonly #onExpiry: (limit: number) => void;
  readonly #background: boolean;
  #lane: Lane | undefined;
  #stopBackstop: (() => void) | undefined;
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
    if (limit === NEVER || (limit === this.#limit && this.#lane?.isShared)) return;
    this.#limit = limit;
    const lane = Lane.of(limit, this.#background);
    if (lane === this.#lane) return;
    this.#lane?.delete(this);
    (this.#lane = lane).add(this);
  }

  /** For a pause of netkit's own rather than a time limit: it also ends in real time when timers are fakes. */
  startSteady(limit: number): void {
    this.stop();
    this.start(limit);
    const lane = this.#lane;
    if (lane === undefined || lane.isShared) return;
    // A later start has a lane of its own, which tells it from this one.
    this.#stopBackstop = steadyDelay(limit, () => this.#running && this.#lane === lane && this.#expire());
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
    this.#stopBackstop?.();
    this.#lane = this.#stopBackstop = undefined;
  }

  tick(passed: number): void {
    if (!this.#running) return this.stop();
    this.#elapsed = this.#elapsed < 0 ? 0 : this.#elapsed + passed;
    if (this.#elapsed >= this.#limit) this.#expire();
  }

  #expire(): void {
    this.stop();
    this.#onExpiry(this.#limit);
  }
}
