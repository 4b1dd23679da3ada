// The waits of a call that holds no connection meanwhile. Its signal ends them, and so does closing its client.
import { onAbort } from "../../internal/abort.ts";
import { Countdown } from "../../internal/clock.ts";
import { Deferred } from "../../internal/promises.ts";

export type Signals = readonly (AbortSignal | undefined)[];

/** Settles as `awaited` does, or rejects with the reason of the first of `signals` to abort. */
export async function unlessAborted<T>(awaited: T | PromiseLike<T>, signals: Signals): Promise<T> {
  const outcome = new Deferred<T>();
  Promise.resolve(awaited).then(outcome.resolve, outcome.reject);
  const listeners = signals.map((signal) =>
    signal?.aborted ? void outcome.reject(signal.reason) : signal && onAbort(signal, outcome.reject)
  );
  try {
    return await outcome.promise;
  } finally {
    for (const stopListening of listeners) stopListening?.();
  }
}

export async function pause(ms: number, signals: Signals): Promise<void> {
  const end = new Deferred<void>();
  const countdown = new Countdown(() => end.resolve());
  countdown.startSteady(ms);
  try {
    await unlessAborted(end.promise, signals);
  } finally {
    countdown.stop();
  }
}
