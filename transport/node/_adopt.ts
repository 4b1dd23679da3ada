// Node documents `onread` only for sockets that a program dials. An accepted one gets it by moving its handle into a
// new socket, which is not documented: so that is tried, and otherwise the socket stays as it came.
import type * as net from "node:net";
import { landReads } from "./_landing.ts";
import { NodeSocket, type Origin } from "./socket.ts";

interface HandleOwner {
  _handle?: { useUserBuffer?: unknown } | null;
}

/** The socket for `accepted`, which has not begun to read. */
export function adopt(accepted: net.Socket, origin: Origin): NodeSocket {
  const owner = accepted as HandleOwner;
  const handle = owner._handle;
  if (typeof handle?.useUserBuffer !== "function") return new NodeSocket(accepted.resume(), origin);
  const options = { handle, allowHalfOpen: true, onread: landReads((chunk) => socket.landed(chunk)) };
  let stream = new (process.getBuiltinModule("node:net").Socket)(options as net.SocketConstructorOpts);
  if ((stream as HandleOwner)._handle === handle) {
    owner._handle = null;
    accepted.destroy();
  } else stream = accepted.resume();
  const socket: NodeSocket = new NodeSocket(stream, origin);
  return socket;
}
