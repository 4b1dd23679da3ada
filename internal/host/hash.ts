/** Of these, Web Crypto has only SHA-256. */
export type HashName = "md5" | "sha256" | "sha512-256";

/** The hash of `data`, text as UTF-8, in lower-case hex. */
export function hexHash(name: HashName, data: string | Uint8Array): string {
  return process.getBuiltinModule("node:crypto").createHash(name).update(data).digest("hex");
}
