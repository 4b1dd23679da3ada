// The forms in which openssl writes keys, made afresh so that no private key is committed.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Runs openssl in a folder that holds `files`, and gives its output. */
export function openssl(args, files = {}) {
  const cwd = mkdtempSync(join(tmpdir(), "netkit-"));
  try {
    for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
    return execFileSync("openssl", args, { cwd, stdio: ["ignore", "pipe", "pipe"] });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

export function encryptedKey(key, passphrase, ...flags) {
  return String(openssl(["pkey", "-in", "key", "-aes256", "-passout", `pass:${passphrase}`, ...flags], { key }));
}

export function pfxOf({ cert, key }, passphrase, ...flags) {
  const args = ["pkcs12", "-export", "-in", "cert", "-inkey", "key", "-passout", `pass:${passphrase}`, ...flags];
  return new Uint8Array(openssl(args, { cert, key }));
}
