// The retry option, checked.
import { ValueError } from "../../../errors.ts";
import { badOption, checkCount, checkObject } from "../../../internal/checks.ts";
import { checkDuration, NEVER } from "../../../internal/clock.ts";
import { isToken } from "../../message/syntax.ts";
import type { RetryOptions } from "../options.ts";

/** `maxDelay` is `Infinity` for no bound. */
export type RetryPolicy = Readonly<Required<RetryOptions>>;

/** RFC 9110, section 9.2.2. */
export const IDEMPOTENT_METHODS: readonly string[] = ["GET", "HEAD", "PUT", "DELETE", "OPTIONS", "TRACE"];
const PASSING_STATUSES: readonly number[] = [408, 429, 502, 503, 504];

/** Gives `undefined` if nothing is to be repeated. */
export function retryPolicy(option: number | RetryOptions | null): RetryPolicy | undefined {
  if (option === null) return undefined;
  const given = typeof option === "number" ? { limit: checkCount("retry", option) } : option;
  checkObject("retry", given, "a number of retries, or an object such as { limit: 2 }");
  const { limit, methods = IDEMPOTENT_METHODS, statuses = PASSING_STATUSES, maxDelay = 30_000, ...others } = given;
  for (const name in others) {
    throw new ValueError("BAD_OPTION", `Cannot set retry.${name}: expected one of limit, methods, statuses, maxDelay`);
  }
  const policy = {
    limit: checkCount("retry.limit", limit),
    methods: checkList("methods", methods, isToken, '["GET", "POST"]').map((method) => method.toUpperCase()),
    statuses: checkList("statuses", statuses, isFinalStatus, "[500, 503]"),
    maxDelay: checkDuration("retry.maxDelay", maxDelay) === NEVER ? Infinity : maxDelay,
  };
  return limit === 0 ? undefined : policy;
}

function checkList<T>(name: string, list: readonly T[], isMember: (item: T) => boolean, example: string): T[] {
  if (Array.isArray(list) && list.every(isMember)) return [...list];
  throw badOption(`retry.${name}`, list, `a list such as ${example}`);
}

function isFinalStatus(status: number): boolean {
  return Number.isInteger(status) && status >= 200 && status <= 999;
}
