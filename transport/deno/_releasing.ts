// Deno lets go of a closed listener's address only when its pending accept has settled. Until then the address cannot
// be listened on, and a connection to it is reset instead of refused.

let releasing: Promise<unknown> | undefined;

/** Notes that a listener has closed, and holds its address until `accepting` settles. */
export function noteClosed(accepting: Promise<void>): void {
  const all: Promise<unknown> = releasing = Promise.all([releasing, accepting]).then(() => {
    if (releasing === all) releasing = undefined;
  });
}

/** A promise to wait for, if any listener that this thread has closed still holds its address. */
export function addressesReleased(): Promise<unknown> | undefined {
  return releasing;
}
