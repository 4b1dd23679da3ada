import { type NetkitError, OsError } from "../../errors.ts";
import { osError, showAddress } from "../errors.ts";
import type { Address } from "../types.ts";

/** Translates a failure to connect or to listen. For a missing permission it names the flags to pass. */
export function openError(verb: "connect to" | "listen on", address: Address, cause: unknown): NetkitError {
  const action = `${verb} ${showAddress(address)}`;
  if (!(cause instanceof Deno.errors.NotCapable)) return osError(action, cause);
  const flags = "path" in address ? "--allow-net, --allow-read and --allow-write" : "--allow-net";
  return new OsError("EACCES", `Cannot ${action}: run Deno with ${flags}`, { cause });
}
