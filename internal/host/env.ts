import { OsError } from "../../errors.ts";

/**
 * The value of an environment variable, or `undefined` if it is unset or the platform has no environment.
 *
 * @throws {OsError} `EACCES` on Deno without permission. Reading would prompt, and stall the program until answered.
 */
export function readEnv(name: string): string | undefined {
  if (typeof Deno !== "undefined") {
    if (Deno.permissions.querySync({ name: "env", variable: name }).state === "granted") return Deno.env.get(name);
    throw new OsError("EACCES", `Cannot read the environment variable ${name}: run Deno with --allow-env`);
  }
  const value = globalThis.process?.env[name];
  return typeof value === "string" ? value : undefined; // `env` inherits "constructor" and the like.
}
