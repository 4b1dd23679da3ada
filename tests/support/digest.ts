// The server's side of Digest authentication, written apart from the client's so that it can judge it.
import { createHash } from "node:crypto";

const HASHES = { "MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512-256" };

/** The parameters of an `Authorization` value. */
export function digestParameters(value = "") {
  const pairs = [...value.matchAll(/([\w*]+)=(?:"((?:\\.|[^"])*)"|([^,]*))/g)];
  return Object.fromEntries(pairs.map(([, name, quoted, bare]) => [name, bare ?? quoted.replace(/\\(.)/g, "$1")]));
}

/** Whether `authorization` proves `password` for this request. All text is byte strings. */
export function isRightDigest(authorization, { method, url, body = "" }, user, password) {
  if (!authorization?.startsWith("Digest ")) return false;
  const { algorithm = "MD5", realm, nonce, cnonce, nc, qop, uri, response } = digestParameters(authorization);
  const [name, isSession] = algorithm.toUpperCase().split(/(-SESS)$/);
  const hash = (text) => createHash(HASHES[name]).update(text, "latin1").digest("hex");
  const secret = hash(`${user}:${realm}:${password}`);
  const a1 = isSession ? hash(`${secret}:${nonce}:${cnonce}`) : secret;
  const a2 = hash(`${method}:${url}${qop === "auth-int" ? `:${hash(body)}` : ""}`);
  return uri === url && response === hash(`${a1}:${nonce}:${qop ? `${nc}:${cnonce}:${qop}:` : ""}${a2}`);
}
