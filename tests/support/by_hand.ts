import { HttpConnection } from "../../mod.ts";
import { socketPair } from "../../transport/memory/mod.ts";
import { Wire } from "./wire.ts";

/** An `HttpConnection` over a `socket` in memory, and a raw `peer` at the other end, until the test `t` ends. */
export function byHand(t, { bufferSize, ...options } = {}) {
  const [socket, far] = socketPair({ bufferSize });
  t.after(() => [socket, far].forEach((each) => each.close()));
  return { connection: new HttpConnection(socket, options), socket, peer: new Wire(far) };
}

/** `socket` with only the four methods that a user's own adapter needs. */
export const plainSocket = (socket) => ({
  read: () => socket.read(),
  write: (data) => socket.write(data),
  closeWrite: () => socket.closeWrite(),
  close: () => socket.close(),
});
