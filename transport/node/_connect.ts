import { dialFirst, secured, tlsOf } from "../_dialling.ts";
import { checkConnect } from "../options.ts";
import type { ConnectOptions, Socket } from "../types.ts";
import { checkRuntime } from "../versions.ts";
import { dial } from "./dial.ts";

/** `Transport.connect` by `node:net`, whose own way with several addresses gives up on any that is slow to accept. */
export async function connect(options: ConnectOptions): Promise<Socket> {
  checkRuntime("node");
  const target = checkConnect(options);
  const tls = tlsOf(target);
  return await secured(await dialFirst(target, dial), tls, target.signal);
}
