// Basic authentication (RFC 7617).
import { ValueError } from "../../../errors.ts";
import type { Call } from "../call.ts";
import type { Login } from "../options.ts";
import { type Answer, loginBytes } from "./_answer.ts";
import type { Challenge } from "./challenge.ts";

/** It gives the password away, so it covers only the folder of the `challenged` call (section 2.2). */
export function basicAnswer(challenge: Challenge, login: Login, challenged: Call): Answer {
  const { user, password } = loginBytes(login, challenge);
  if (user.includes(":")) {
    throw new ValueError("BAD_OPTION", 'Cannot answer a Basic challenge: it has no way to send a user name with ":"');
  }
  const path = pathOf(challenged);
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  return {
    challenge,
    covers: (call) => pathOf(call).startsWith(folder),
    authorization: () => `Basic ${btoa(`${user}:${password}`)}`,
  };
}

function pathOf({ target, location }: Call): string {
  return (target ?? location.path).split("?", 1)[0];
}
