import { DONE } from "../internal/promises.ts";
import { HandshakingSocket } from "./_handshaking_socket.ts";
import { BaseSocket } from "./base_socket.ts";
import type { DirectReader } from "./direct_reader.ts";
import type { Socket } from "./types.ts";

/** Begins a read whose outcome goes to `reader`, never within this call. */
export function readDirectly(socket: Socket, reader: DirectReader): void {
  try {
    // By the method and not the class, since a program may have wrapped `read`, or the socket in a Proxy.
    const { read } = socket;
    if (read === BaseSocket.prototype.read && (socket as BaseSocket).readTo(reader)) return;
    const secure = read === HandshakingSocket.prototype.read ? (socket as HandshakingSocket).established : undefined;
    if (secure !== undefined) return readDirectly(secure, reader);
    socket.read().then((chunk) => reader.onChunk(chunk), (error) => reader.onReadError(error));
  } catch (error) {
    DONE.then(() => reader.onReadError(error));
  }
}
