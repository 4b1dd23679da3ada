import type { CharSet } from "./char_set.ts";

/** A state of an Aho–Corasick automaton over the reversed patterns. */
interface State {
  readonly next: Map<number, State>;
  /** The state of the longest proper suffix of what has been read; only the root has none. */
  fallback: State | undefined;
  /** The earliest rule that matches in this state, or the number of rules if none does. */
  rule: number;
}

/**
 * Makes several replacements in one pass from the left. Where more than one matches, the earliest in the list wins, and
 * what has been put in is never searched again. A set matches one unit, and an empty string matches nothing.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { charSet, multiReplace } from "netkit/strutils";
 * assert.equal(multiReplace("abba", [["a", "b"], ["b", "a"]]), "baab");
 * assert.equal(multiReplace("a/b:c?", [[charSet("/:"), "-"], ["?", ""]]), "a-b-c");
 * ```
 */
export function multiReplace(
  s: string,
  replacements: readonly (readonly [from: string | CharSet, to: string])[],
): string {
  const matches = findMatches(s, replacements.map(([from]) => from));
  let result = "", start = 0;
  for (let i = matches.length - 2; i >= 0; i -= 2) {
    const at = matches[i];
    if (at < start) continue;
    const [from, to] = replacements[matches[i + 1]];
    result += s.slice(start, at) + to;
    start = at + (typeof from === "string" ? from.length : 1);
  }
  return result + s.slice(start);
}

/**
 * Lists position, rule, position, rule… from the right. Read backwards, a text tells which patterns start at each
 * position with no looking ahead, so the time does not depend on how many strings there are or how they overlap.
 */
function findMatches(s: string, patterns: readonly (string | CharSet)[]): number[] {
  const root = buildAutomaton(patterns), matches: number[] = [];
  const sets = patterns.flatMap((set, rule) => typeof set === "string" ? [] : [{ set, rule }]);
  // Most units end no pattern, and their low byte tells so sooner than a map does.
  const mayEnd = new Int32Array(8);
  for (const code of root.next.keys()) mayEnd[code >> 5 & 7] |= 1 << code;
  for (let at = s.length - 1, state = root; at >= 0; at--) {
    const code = s.charCodeAt(at);
    if (state !== root || mayEnd[code >> 5 & 7] & 1 << code) state = step(state, code);
    let { rule } = state;
    for (let i = 0; i < sets.length && sets[i].rule < rule; i++) if (sets[i].set.hasCode(code)) rule = sets[i].rule;
    if (rule < patterns.length) matches.push(at, rule);
  }
  return matches;
}

function buildAutomaton(patterns: readonly (string | CharSet)[]): State {
  const newState = (): State => ({ next: new Map(), fallback: undefined, rule: patterns.length });
  const root = newState();
  for (const [rule, pattern] of patterns.entries()) {
    if (typeof pattern !== "string" || pattern === "") continue;
    let state = root;
    for (let i = pattern.length - 1; i >= 0; i--) {
      const code = pattern.charCodeAt(i), next = state.next.get(code) ?? newState();
      state.next.set(code, next);
      state = next;
    }
    state.rule = Math.min(state.rule, rule);
  }
  const queue = [root];
  for (const state of queue) {
    for (const [code, next] of state.next) {
      next.fallback = state.fallback ? step(state.fallback, code) : root;
      next.rule = Math.min(next.rule, next.fallback.rule);
      queue.push(next);
    }
  }
  return root;
}

function step(state: State, code: number): State {
  for (;; state = state.fallback) {
    const next = state.next.get(code);
    if (next) return next;
    if (!state.fallback) return state;
  }
}
