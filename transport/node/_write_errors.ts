import type { Writable } from "node:stream";

/**
 * Sends the failures of writes to `onError`, and keeps them from the stream. It would destroy itself, and lose an answer
 * that waits unread in the system, such as a 413 sent in the middle of an upload. `_write` is the documented method
 * through which every Writable reaches what lies under it.
 */
export function divertWriteErrors(stream: Writable, onError: (error: Error) => void): void {
  const write = stream._write;
  stream._write = (chunk, encoding, done) =>
    write.call(stream, chunk, encoding, (error) => {
      if (error) onError(error);
      done();
    });
}
