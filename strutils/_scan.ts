import type { CharSet } from "./char_set.ts";

/** Where the run of members (or of others, if not `inSet`) that begins at `start` ends. */
export function runEnd(s: string, start: number, set: CharSet, inSet: boolean): number {
  while (start < s.length && set.hasCode(s.charCodeAt(start)) === inSet) start++;
  return start;
}
