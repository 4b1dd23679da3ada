import type { Socket } from "./types.ts";

const times = /* @__PURE__ */ new WeakMap<Socket, number>();

/** How many ms the client's TLS handshake took, if one of netkit's adapters made `socket` by one. */
export function handshakeTime(socket: Socket): number | undefined {
  return times.get(socket);
}

/** Runs a client's `handshake`, and notes how long it took. */
export async function timeHandshake(handshake: () => Promise<Socket>): Promise<Socket> {
  const start = performance.now();
  const socket = await handshake();
  times.set(socket, performance.now() - start);
  return socket;
}
