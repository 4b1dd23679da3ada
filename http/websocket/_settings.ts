import { ValueError } from "../../errors.ts";
import { badOption, checkCount } from "../../internal/checks.ts";
import { checkDuration, NEVER } from "../../internal/clock.ts";
import { isToken } from "../message/syntax.ts";
import type { WebSocketOptions } from "./types.ts";

/** The options of either side, checked and with nothing left to default. */
export interface Settings {
  readonly protocols: readonly string[];
  readonly maxMessageSize: number;
  readonly heartbeat: number;
  readonly closeTimeout: number;
}

export function resolveSettings(options: WebSocketOptions): Settings {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw badOption("options", options, "an object such as { protocols }");
  }
  const { protocols = [], maxMessageSize = 16 * 2 ** 20, heartbeat = NEVER, closeTimeout = 5000 } = options;
  if (heartbeat === 0) throw badOption("heartbeat", heartbeat, "more than 0 milliseconds, or -1 for none");
  return {
    protocols: checkProtocols(protocols),
    maxMessageSize: checkCount("maxMessageSize", maxMessageSize),
    heartbeat: checkDuration("heartbeat", heartbeat),
    closeTimeout: checkDuration("closeTimeout", closeTimeout),
  };
}

function checkProtocols(given: string | readonly string[]): string[] {
  const protocols = [given].flat();
  // Some services take a credential as a subprotocol, so the message does not show it.
  if (protocols.every(isToken)) return [...new Set(protocols)];
  throw new ValueError("BAD_OPTION", 'Cannot use the protocols given: expected tokens such as ["chat.v2", "chat.v1"]');
}
