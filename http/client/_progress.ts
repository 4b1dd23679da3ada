import { captureContext } from "../../internal/host/context.ts";
import { repeat } from "../../internal/host/timers.ts";
import type { BodySource, IncomingBody } from "../message/carrier.ts";
import type { ProgressCallback } from "./options.ts";

/** Counts the bytes of one transfer, and reports every second and at its end. */
export class ProgressMeter {
  readonly #total: number;
  readonly #callback: ProgressCallback;
  readonly #onError: (error: unknown) => void;
  readonly #stopTimer: () => void;
  #over = false;
  #progress = 0;
  #reported = 0;
  #reportedAt = performance.now();

  /**
   * `onError` gets what the callback throws or rejects with, when there is no caller to throw it to.
   * The timer ends once `isMoving` says no, since a transfer that is abandoned never finishes.
   */
  constructor(total: number, callback: ProgressCallback, onError: (error: unknown) => void, isMoving = () => true) {
    this.#total = total;
    this.#callback = callback;
    this.#onError = onError;
    this.#stopTimer = repeat(1000, () => {
      if (!isMoving()) return this.#stopTimer();
      try {
        this.#report();
      } catch (error) {
        onError(error);
      }
    }, true);
  }

  add(size: number): void {
    this.#progress += size;
  }

  finish(): void {
    if (this.#over) return;
    this.stop();
    this.#report();
  }

  stop(): void {
    this.#over = true;
    this.#stopTimer();
  }

  #report(): void {
    const now = performance.now();
    const speed = Math.round((this.#progress - this.#reported) * 1000 / Math.max(1, now - this.#reportedAt));
    this.#reported = this.#progress;
    this.#reportedAt = now;
    Promise.resolve(this.#callback(this.#total, this.#progress, speed)).catch(this.#onError);
  }
}

/** A body whose reading is reported, from the first read on. */
export class MeteredBody implements BodySource {
  readonly #source: BodySource;
  readonly #startMeter: () => ProgressMeter;
  #meter: ProgressMeter | undefined;

  constructor(body: IncomingBody, callback: ProgressCallback) {
    // The body may be read from anywhere.
    const context = captureContext();
    const report: ProgressCallback = (...figures) => context.run(() => callback(...figures));
    this.#source = body;
    this.#startMeter = () =>
      new ProgressMeter(body.length ?? 0, report, (error) => this.cancel(error), () => body.arriving);
  }

  get ended(): boolean {
    return this.#source.ended;
  }

  poll(): Uint8Array | null | undefined {
    const meter = this.#meter ??= this.#startMeter();
    const data = this.#source.poll();
    if (data) meter.add(data.length);
    if (this.#source.ended) meter.finish();
    return data;
  }

  wait(): Promise<void> {
    return this.#source.wait();
  }

  cancel(reason: unknown): void {
    this.#meter?.stop();
    this.#source.cancel(reason);
  }
}
