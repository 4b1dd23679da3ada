import { ValueError } from "../../errors.ts";
import { badOption, checkCount, checkFlag } from "../../internal/checks.ts";
import { checkDuration, NEVER } from "../../internal/clock.ts";
import { tagOf } from "../../internal/data.ts";
import { isToken } from "../message/syntax.ts";
import type { WebSocketCompressOptions, WebSocketOptions } from "./types.ts";

export type CompressSettings = Readonly<Required<WebSocketCompressOptions>>;

/** The options of either side, checked and with nothing left to default. */
export interface Settings {
  readonly protocols: readonly string[];
  readonly maxMessageSize: number;
  readonly compress: CompressSettings | undefined;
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
    compress: checkCompress(options.compress),
    heartbeat: checkDuration("heartbeat", heartbeat),
    closeTimeout: checkDuration("closeTimeout", closeTimeout),
  };
}

function checkCompress(given: WebSocketOptions["compress"]): CompressSettings | undefined {
  if (given === undefined || given === false) return undefined;
  if (given !== true && tagOf(given) !== "Object") {
    throw badOption("compress", given, "true, false or { minSize, contextTakeover }");
  }
  const { minSize = 1024, contextTakeover, ...others }: WebSocketCompressOptions = given === true ? {} : given;
  for (const name of Object.keys(others)) {
    throw new ValueError("BAD_OPTION", `Cannot set compress.${name}: expected one of minSize, contextTakeover`);
  }
  return {
    minSize: checkCount("compress.minSize", minSize),
    contextTakeover: checkFlag("compress.contextTakeover", contextTakeover),
  };
}

function checkProtocols(given: string | readonly string[]): string[] {
  const protocols = [given].flat();
  // Some services take a credential as a subprotocol, so the message does not show it.
  if (protocols.every(isToken)) return [...new Set(protocols)];
  throw new ValueError("BAD_OPTION", 'Cannot use the protocols given: expected tokens such as ["chat.v2", "chat.v1"]');
}
