import { allocateDirty } from "../../internal/host/memory.ts";
import { abortable } from "../../internal/promises.ts";
import { actionOf, type Attempt, KEEP_ALIVE_DELAY } from "../_dialling.ts";
import { osError } from "../errors.ts";
import { NodeSocket } from "./socket.ts";

/**
 * Every outgoing connection reads into this, and its bytes are copied out before the next read.
 * Larger copies would cost more, since the allocator would take fresh pages for each.
 */
let landing: Uint8Array | undefined;

/** Opens one connection by `node:net`. */
export function dial(attempt: Attempt): Promise<NodeSocket> {
  const { address, ip, localAddress, signal } = attempt;
  let socket: NodeSocket;
  const buffer = landing ??= new Uint8Array(64 * 1024);
  const tcp = { host: ip, localAddress, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_DELAY };
  const stream = process.getBuiltinModule("node:net").connect({
    ...("path" in address ? address : { ...tcp, port: address.port }),
    allowHalfOpen: true,
    // This spares each read a 64 KiB allocation and the way through a Readable.
    onread: {
      buffer,
      callback(count) {
        const chunk = allocateDirty(count);
        chunk.set(buffer.subarray(0, count));
        socket.arrived(chunk);
        return true;
      },
    },
  });
  const connected = new Promise<NodeSocket>((resolve, reject) => {
    const fail = (error: Error) => reject(osError(actionOf(attempt), error));
    stream.on("error", fail).once("connect", () => {
      resolve(socket = new NodeSocket(stream, { dialled: address }));
      stream.off("error", fail);
    });
  });
  // Node's own `signal` option would also destroy the socket if it fired later.
  return abortable(connected, signal, () => stream.destroy());
}
