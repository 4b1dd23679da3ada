import { ValueError } from "../../../errors.ts";
import { utf16Hint } from "../../../internal/checks.ts";
import type { Login } from "../options.ts";

/** Checks the `login` option. No message shows any of it. */
export function checkLogin(login: Login | null): Login | undefined {
  if (login === null) return undefined;
  const { user, password } = login;
  if (typeof user !== "string" || typeof password !== "string") {
    throw new ValueError("BAD_OPTION", "Cannot use this login: expected { user, password }, both of them strings");
  }
  for (const [name, text] of Object.entries({ user, password })) {
    // RFC 7617, section 2. Text from a file often brings a line break or a byte-order mark along.
    if (!/[^ -~\x80-\ufefe\uff00-\uffff]/.test(text)) continue;
    const problem = `it holds a line break, a byte-order mark or another control character${utf16Hint(text)}`;
    throw new ValueError("BAD_OPTION", `Cannot use login.${name}: ${problem}`);
  }
  return { user, password };
}
