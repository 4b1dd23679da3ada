// What the schemes of a login share.
import { decodeLatin1, encodeUtf8 } from "../../../internal/host/text.ts";
import type { Call } from "../call.ts";
import type { Login } from "../options.ts";
import type { Challenge } from "./challenge.ts";

/** A login's answer to one challenge. It is kept, so that later requests need no challenge of their own. */
export interface Answer {
  readonly challenge: Challenge;
  /** Whether it can be used for `call`. */
  covers(call: Call): boolean;
  /** The value of `Authorization` for one request. */
  authorization(call: Call): string;
}

export function wantsUtf8({ parameters }: Challenge): boolean {
  return parameters.get("charset")?.toLowerCase() === "utf-8";
}

/** `login` as byte strings of UTF-8, composed if the challenge names that charset (RFC 7616, section 4). */
export function loginBytes({ user, password }: Login, challenge: Challenge): Login {
  const bytesOf = (text: string) => decodeLatin1(encodeUtf8(wantsUtf8(challenge) ? text.normalize("NFC") : text));
  return { user: bytesOf(user), password: bytesOf(password) };
}
