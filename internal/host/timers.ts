// Time limits follow the global timers, so that a test can advance them. Nothing else may stand still under fakes.

type TimerName = "setImmediate" | "setInterval" | "setTimeout";

const knownReal: Partial<Record<TimerName, unknown>> = {};

/** A real timer that is taken for a fake only costs more, so anything unusual counts as one. */
export function isFaked(name: TimerName): boolean {
  const timer: unknown = globalThis[name];
  // Bun's fakes leave the functions in place, and mark setTimeout alone.
  if (name !== "setImmediate" && "clock" in setTimeout) return true;
  if (timer === knownReal[name] && timer !== undefined) return false;
  if (typeof timer !== "function" || timer.name !== name || "clock" in timer) return true;
  knownReal[name] = timer;
  return false;
}

/** Runs `callback` once pending promises and I/O have had their turn. */
export function nextTurn(callback: () => void): void {
  if (!isFaked("setImmediate")) return void setImmediate(callback);
  const { port1, port2 } = newChannel();
  port1.onmessage = () => {
    port1.close();
    callback();
  };
  port2.postMessage(0);
}

/** Resolves once the runtime has looked at its sockets, and what it found has come up through any TLS. */
export async function pollSockets(): Promise<void> {
  // Deno takes dozens of turns without a look, unless it has to wait.
  const pause = "Deno" in globalThis ? (resume: () => void) => steadyDelay(1, resume) : nextTurn;
  for (let turn = 0; turn < 3; turn++) await new Promise<void>(pause);
}

/** Calls `callback` after `ms` of real time, unless the returned function is called first. */
export function steadyDelay(ms: number, callback: () => void): () => void {
  if (!isFaked("setTimeout") || typeof Atomics.waitAsync !== "function") {
    const timer = setTimeout(callback, ms);
    const clear = clearTimeout;
    return () => clear(timer);
  }
  // No fake reaches this wait. It does not keep the process alive, which an open port does.
  const cell = new Int32Array(new SharedArrayBuffer(4));
  const { port1 } = newChannel();
  // The wait does not wake Deno 2.5, where no fake reaches this signal. A listener on it keeps the process alive.
  const signal = "Deno" in globalThis ? AbortSignal.timeout(Math.ceil(ms)) : undefined;
  let isDue = true;
  const cancel = () => {
    isDue = false;
    signal?.removeEventListener("abort", finish);
    port1.close();
    Atomics.notify(cell, 0);
  };
  port1.onmessage = cancel;
  const finish = () => {
    if (!isDue) return;
    cancel();
    callback();
  };
  Promise.resolve(Atomics.waitAsync(cell, 0, 0, ms).value).then(finish);
  signal?.addEventListener("abort", finish);
  return cancel;
}

/** Calls `callback` every `ms` until the returned function is called. A `background` one lets the process exit. */
export function repeat(ms: number, callback: () => void, background: boolean): () => void {
  const timer = setInterval(callback, ms);
  // Fakes may have come or gone by the time it stops.
  const clear = clearInterval;
  if (background && typeof timer === "object") timer.unref();
  else if (background && typeof Deno === "object") Deno.unrefTimer(Number(timer));
  return () => clear(timer);
}

/** A test's imitation of a browser may lack the global. */
function newChannel(): MessageChannel {
  if (typeof MessageChannel === "function") return new MessageChannel();
  return new (process.getBuiltinModule("node:worker_threads").MessageChannel)() as unknown as MessageChannel;
}
