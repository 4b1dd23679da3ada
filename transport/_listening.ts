// What the adapters share about the addresses that they listen on.

import { type NetkitError, OsError } from "../errors.ts";
import { currentRuntime, isOlderThan } from "../internal/host/runtime.ts";
import { refusal, showAddress } from "./errors.ts";
import type { Address, Transport } from "./types.ts";
import { FULL_TLS } from "./versions.ts";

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
  return because("the address is in use; choose another, or share it with reusePort, as workers of node:cluster must");
}

/** Throws if there is a file at a Unix socket's path, which an older Bun would delete to make room. */
export function checkVacant(address: Address): void {
  if (!isFile(address)) return;
  if (process.getBuiltinModule("node:fs").existsSync(address.path)) {
    throw refusal("EADDRINUSE", `listen on ${showAddress(address)}`);
  }
}

/** Removes the file of a Unix socket that was just closed, which an older Deno or Bun leaves behind. */
export function vacate(address: Address): void {
  if (!isFile(address) || !isOlderThan(FULL_TLS)) return;
  try {
    process.getBuiltinModule("node:fs").unlinkSync(address.path);
  } catch {
    // It has gone already, or is no longer ours to remove.
  }
}

function isFile(address: Address): address is { path: string } {
  return "path" in address && address.path[0] !== "\0" && process.platform !== "win32";
}

async function isStale(path: string, connect: Transport["connect"]): Promise<boolean> {
  try {
    // Deno 2.5 has no working `isSocket`.
    const { statSync, constants } = process.getBuiltinModule("node:fs");
    if ((statSync(path).mode & constants.S_IFMT) !== constants.S_IFSOCK) return false;
  } catch {
    return false;
  }
  // Bun 1.2 calls the refusal ENOENT.
  const refused = (error: NetkitError) => error.code === "ECONNREFUSED" || error.code === "ENOENT";
  return await connect({ path }).then((socket) => (socket.close(), false), refused);
}
