// What a program on Node can change for its own thread as it runs, and a worker that acts for it must keep to.
import { OsError } from "../../errors.ts";
import { currentRuntime } from "./runtime.ts";

/** Only newer versions of Node have these, and Deno's types lack the second. */
interface AuthorityStore {
  getCACertificates(type: "default"): string[];
  setDefaultCACertificates?(authorities: readonly string[]): void;
}

const tls = (): AuthorityStore => process.getBuiltinModule("node:tls");

/** Throws `EACCES` if Node's permission model is on, and denies this thread `scope` for `subject`. */
export function checkPermission(scope: "net" | "fs.read" | "fs.write", subject: string): void {
  const permission = currentRuntime() === "node" ? process.permission : undefined;
  // Older versions leave the network open, and answer no for a scope that they do not know.
  if (permission === undefined || (scope === "net" && !process.allowedNodeEnvironmentFlags.has("--allow-net"))) return;
  if (scope === "net" ? permission.has(scope) : permission.has(scope, subject)) return;
  const verb = { "net": "reach", "fs.read": "read", "fs.write": "write" }[scope];
  const flag = `--allow-${scope.replace(".", "-")}`;
  throw new OsError("EACCES", `Cannot ${verb} ${JSON.stringify(subject)}: Node's permissions forbid it; see ${flag}`);
}

/** The authorities that this thread trusts by default, where that can change. It is the same list until it does. */
export function defaultAuthorities(): readonly string[] | undefined {
  return currentRuntime() === "node" && !isTlsUntouched() ? ownAuthorities() : undefined;
}

/** Makes another thread's `defaultAuthorities` this one's. */
export function adoptAuthorities(authorities: readonly string[]): void {
  // Setting them parses each, and would lose those that the list cannot show, as under --use-openssl-ca.
  if (authorities.join() !== ownAuthorities()?.join()) tls().setDefaultCACertificates?.(authorities);
}

function ownAuthorities(): readonly string[] | undefined {
  return typeof tls().setDefaultCACertificates === "function" ? tls().getCACertificates("default") : undefined;
}

/** Spares a script the loading of `node:tls`. Node does not document the list, so it counts only in its known form. */
function isTlsUntouched(): boolean {
  const loaded: unknown = Reflect.get(process, "moduleLoadList");
  return Array.isArray(loaded) && loaded.includes("NativeModule fs") && !loaded.includes("NativeModule tls");
}
