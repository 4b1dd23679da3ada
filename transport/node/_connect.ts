import { allocateDirty } from "../../internal/host/memory.ts";
import { abortable } from "../../internal/promises.ts";
import { checkClientTls } from "../_tls_options.ts";
import { osError, showAddress } from "../errors.ts";
import { checkConnect, checkRuntime } from "../options.ts";
import type { Address, ConnectOptions, Socket } from "../types.ts";
import { NodeSocket } from "./socket.ts";

/**
 * Every outgoing connection reads into this, and its bytes are copied out before the next read.
 * Larger copies would cost more, since the allocator would take fresh pages for each.
 */
let landing: Uint8Array | undefined;

/** `Transport.connect` by `node:net`. */
export async function connect(options: ConnectOptions): Promise<Socket> {
  checkRuntime("node");
  const { address, tls, signal } = checkConnect(options);
  if (tls === undefined || "path" in address) return await dial(address, signal);
  const checked = checkClientTls(tls, address.hostname);
  const plain = await dial(address, signal);
  return await abortable(plain.secureWith(checked), signal, () => plain.close());
}

function dial(address: Address, signal: AbortSignal | undefined): Promise<NodeSocket> {
  let socket: NodeSocket;
  const buffer = landing ??= new Uint8Array(64 * 1024);
  const stream = process.getBuiltinModule("node:net").connect({
    ...("path" in address ? address : { host: address.hostname, port: address.port, noDelay: true }),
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
  const attempt = new Promise<NodeSocket>((resolve, reject) => {
    const fail = (error: Error) => reject(osError(`connect to ${showAddress(address)}`, error));
    stream.on("error", fail).once("connect", () => {
      resolve(socket = new NodeSocket(stream, { dialled: address }));
      stream.off("error", fail);
    });
  });
  // Node's own `signal` option would also destroy the socket if it fired later.
  return abortable(attempt, signal, () => stream.destroy());
}
