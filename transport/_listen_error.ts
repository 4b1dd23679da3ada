import { type NetkitError, OsError } from "../errors.ts";
import { currentRuntime } from "../internal/host/runtime.ts";
import { showAddress } from "./errors.ts";
import type { Address, Transport } from "./types.ts";

/** Gives `error` back, unless it says that `address` is in use and there is more to tell. */
export async function explainInUse(
  error: NetkitError,
  address: Address,
  connect: Transport["connect"],
): Promise<NetkitError> {
  if (error.code !== "EADDRINUSE") return error;
  const because = (reason: string) =>
    new OsError(error.code, `Cannot listen on ${showAddress(address)}: ${reason} (EADDRINUSE)`, { cause: error.cause });
  if ("path" in address) {
    if (!await isStale(address.path, connect)) return error;
    return because("the socket is stale, since the process that listened there has gone; delete the file first");
  }
  // Only on Node does the primary of a cluster hand its workers their connections.
  if (currentRuntime() === "node") return error;
  return because("the address is in use; free it, or share it with reusePort, as workers of node:cluster must here");
}

async function isStale(path: string, connect: Transport["connect"]): Promise<boolean> {
  try {
    if (process.getBuiltinModule("node:fs").statSync(path).isSocket()) (await connect({ path })).close();
    return false;
  } catch (error) {
    return Object(error).code === "ECONNREFUSED";
  }
}
