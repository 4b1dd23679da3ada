import { abortable } from "../../internal/promises.ts";
import { actionOf, type Attempt, KEEP_ALIVE_DELAY } from "../_dialling.ts";
import { osError } from "../errors.ts";
import { landReads } from "./_landing.ts";
import { NodeSocket } from "./socket.ts";

/** Opens one connection by `node:net`. */
export function dial(attempt: Attempt): Promise<NodeSocket> {
  const { address, ip, localAddress, signal } = attempt;
  let socket: NodeSocket;
  const tcp = { host: ip, localAddress, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_DELAY };
  const stream = process.getBuiltinModule("node:net").connect({
    ...("path" in address ? address : { ...tcp, port: address.port }),
    allowHalfOpen: true,
    onread: landReads((chunk) => socket.landed(chunk)),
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
