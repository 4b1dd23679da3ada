// Digest authentication (RFC 7616), and its older form with no qop (RFC 2069).
import { type HashName, hexHash } from "../../../internal/host/hash.ts";
import { encodeLatin1 } from "../../../internal/host/text.ts";
import { listMembers } from "../../message/syntax.ts";
import { requestTarget } from "../_request_head.ts";
import { type Call, heldBody } from "../call.ts";
import type { Login } from "../options.ts";
import { type Answer, loginBytes, wantsUtf8 } from "./_answer.ts";
import type { Challenge } from "./challenge.ts";

/** The weakest is first. */
const ALGORITHMS: readonly (readonly [name: string, hash: HashName])[] = [
  ["md5", "md5"],
  ["sha-256", "sha256"],
  ["sha-512-256", "sha512-256"],
];

export interface DigestAnswer extends Answer {
  /** Of several, the highest is used. */
  readonly strength: number;
}

/** Gives `undefined` for a challenge that has no nonce, or asks for what is not known here. */
export function digestAnswer(challenge: Challenge, login: Login): DigestAnswer | undefined {
  const { parameters } = challenge;
  const [realm = "", nonce, opaque, algorithm] = ["realm", "nonce", "opaque", "algorithm"].map((name) =>
    parameters.get(name)
  );
  const [hashName, isSession] = splitAlgorithm(algorithm || "MD5");
  const rank = ALGORITHMS.findIndex(([name]) => name === hashName);
  const offered = listMembers(parameters.get("qop"));
  const qop = ["auth", "auth-int"].find((name) => offered.includes(name));
  if (nonce === undefined || rank === -1 || (qop === undefined && offered.length > 0)) return undefined;

  const hashOf = (data: string | Uint8Array) => hexHash(ALGORITHMS[rank][1], data);
  const hash = (...parts: string[]) => hashOf(encodeLatin1(parts.join(":")));
  const { user, password } = loginBytes(login, challenge);
  const hidesUser = parameters.get("userhash")?.toLowerCase() === "true";
  // One for all requests with this nonce: a session key is made from the first (section 3.4.2).
  const cnonce = crypto.randomUUID().replaceAll("-", "");
  let count = 0;

  function authorization(call: Call): string {
    const uri = requestTarget(call, { forwarded: false });
    const nc = (++count).toString(16).padStart(8, "0");
    const secret = hash(user, realm, password);
    const key = isSession ? hash(secret, nonce!, cnonce) : secret;
    const request = qop === "auth-int" ? hash(call.method, uri, hashOf(heldBody(call)!)) : hash(call.method, uri);
    const response = qop === undefined ? hash(key, nonce!, request) : hash(key, nonce!, nc, cnonce, qop, request);
    const items = [
      hidesUser ? quoted("username", hash(user, realm)) : userParameter(user, challenge),
      quoted("realm", realm),
      quoted("nonce", nonce!),
      quoted("uri", uri),
      (qop !== undefined || isSession) && quoted("cnonce", cnonce),
      qop !== undefined && `nc=${nc}, qop=${qop}`,
      quoted("response", response),
      opaque !== undefined && quoted("opaque", opaque),
      algorithm && `algorithm=${algorithm}`,
      hidesUser && "userhash=true",
    ];
    return `Digest ${items.filter(Boolean).join(", ")}`;
  }

  return {
    challenge,
    strength: 2 * rank + (qop === undefined ? 1 : 2),
    // A streamed body cannot be hashed ahead of its header.
    covers: (call) => qop !== "auth-int" || heldBody(call) !== undefined,
    authorization,
  };
}

function splitAlgorithm(algorithm: string): [name: string, isSession: boolean] {
  const name = algorithm.toLowerCase();
  return name.endsWith("-sess") ? [name.slice(0, -"-sess".length), true] : [name, false];
}

/** Only a server that names the charset is sure to know `username*` (section 3.4). Others expect the bytes. */
function userParameter(user: string, challenge: Challenge): string {
  if (!/[\x80-\xff]/.test(user) || !wantsUtf8(challenge)) return quoted("username", user);
  return `username*=UTF-8''${user.replace(/[^\w.~-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`)}`;
}

function quoted(name: string, value: string): string {
  return `${name}="${value.replace(/["\\]/g, "\\$&")}"`;
}
