/** Runs `callback` once pending promises and I/O have had their turn. */
export function nextTurn(callback: () => void): void {
  if (typeof setImmediate === "function") setImmediate(callback);
  else setTimeout(callback, 0);
}

/** Calls `callback` every `ms` until the returned function is called. A `background` one lets the process exit. */
export function repeat(ms: number, callback: () => void, background: boolean): () => void {
  const timer = setInterval(callback, ms);
  if (background && typeof timer === "object") timer.unref();
  else if (background && typeof Deno === "object") Deno.unrefTimer(Number(timer));
  return () => clearInterval(timer);
}
