import { Gatherer } from "../../internal/gatherer.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { handled } from "../../internal/promises.ts";

const MOST_GATHERED = 2 ** 20;

/**
 * A `Request` shows every body as a stream, even one made from a string. This gives the bytes if they are all there at
 * once, so that they can go with a length and again after a redirect; otherwise a stream of the same content.
 */
export async function knownSoon(stream: ReadableStream<Uint8Array>): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  const reader = stream.getReader();
  const later = new Promise<undefined>((resolve) => nextTurn(() => nextTurn(() => resolve(undefined))));
  const gatherer = new Gatherer();
  let pending = reader.read();
  for (let pieces = 0; pieces < 2 || (gatherer.length < MOST_GATHERED && pieces < 1024); pieces++) {
    const result = await Promise.race([pending, later]);
    if (result?.done) return gatherer.bytes();
    if (!(result?.value instanceof Uint8Array)) break;
    gatherer.add(result.value);
    pending = reader.read();
  }
  let first: typeof pending | undefined = handled(pending);
  return new ReadableStream({
    start: (controller) => controller.enqueue(gatherer.bytes()),
    async pull(controller) {
      const result = await (first ?? reader.read());
      first = undefined;
      if (result.done) controller.close();
      else controller.enqueue(result.value);
    },
    cancel: (reason) => reader.cancel(reason),
  }, { highWaterMark: 0 });
}
