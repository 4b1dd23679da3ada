import { isBytes } from "../../internal/data.ts";
import { Gatherer } from "../../internal/gatherer.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { DONE } from "../../internal/promises.ts";

export type ByteStream = ReadableStream<Uint8Array>;
type Read = Promise<ReadableStreamReadResult<Uint8Array>>;

const MOST_GATHERED = 2 ** 20;
const MOST_PIECES = 1024;
/** A body made from text or bytes is read within this many microtasks, so it costs no turn of the event loop. */
const QUICK_STEPS = 6;

/**
 * A `Request` or a `Response` shows every body as a stream, even one made from a string. This gives the bytes if they
 * are all there at once, so that they can go with a length; otherwise a stream of the same content.
 */
export function knownSoon(stream: ByteStream): Promise<Uint8Array | ByteStream> {
  return new Promise((resolve, reject) => {
    const reader = stream.getReader();
    const gatherer = new Gatherer();
    let pending: Read | undefined;
    let pieces = 0;
    let steps = 0;
    const read = () => (pending = reader.read()).then(onResult, reject);
    const giveUp = () => {
      if (pending !== undefined) resolve(resumed(gatherer.bytes(), reader, pending));
      pending = undefined;
    };
    const onResult = ({ done, value }: Awaited<Read>) => {
      if (pending === undefined) return;
      if (done) {
        pending = undefined;
        return resolve(gatherer.bytes());
      }
      const isEnough = pieces > 0 && (gatherer.length >= MOST_GATHERED || pieces === MOST_PIECES);
      if (isEnough || !isBytes(value)) return giveUp();
      pieces++;
      gatherer.add(value);
      read();
    };
    const wait = () => {
      if (pending === undefined) return;
      if (steps++ < QUICK_STEPS) DONE.then(wait);
      else nextTurn(() => nextTurn(giveUp));
    };
    read();
    wait();
  });
}

/** A stream of `start`, then of what `pending` gives, if there is such a read, and then of the rest. */
export function resumed(
  start: Uint8Array,
  reader: ReadableStreamDefaultReader<Uint8Array>,
  pending?: Read,
): ByteStream {
  return new ReadableStream({
    start(controller) {
      if (start.length > 0) controller.enqueue(start);
    },
    async pull(controller) {
      const result = await (pending ?? reader.read());
      pending = undefined;
      if (result.done) controller.close();
      else controller.enqueue(result.value);
    },
    cancel: (reason) => reader.cancel(reason),
  }, { highWaterMark: 0 });
}
