import { listMembers, sliceTrimmed } from "./syntax.ts";

/**
 * Those of `offered` that an `Accept-Encoding` value takes, the best first (RFC 9110, section 12.5.3). Equals keep
 * their order. One that ranks below "identity" is left out, and a client that sent no such field is given none.
 */
export function acceptedCodings<Coding extends string>(
  value: string | undefined,
  offered: readonly Coding[],
): Coding[] {
  const weights = new Map<string, number>();
  for (const member of listMembers(value)) {
    const [name, ...parameters] = member.split(";").map((part) => sliceTrimmed(part));
    const coding = name === "x-gzip" ? "gzip" : name; // Section 8.4.1.3
    weights.set(coding, Math.min(weightIn(parameters), weights.get(coding) ?? 1));
  }
  const weightOf = (coding: string) => weights.get(coding) ?? weights.get("*") ?? 0;
  const least = weightOf("identity");
  return offered.filter((coding) => weightOf(coding) > 0 && weightOf(coding) >= least)
    .sort((a, b) => weightOf(b) - weightOf(a));
}

/** Section 12.4.2. A weight that cannot be read counts as a refusal, since every client can read a plain body. */
function weightIn(parameters: string[]): number {
  const given = parameters.find((parameter) => /^q[ \t]*=/.test(parameter));
  if (given === undefined) return 1;
  const weight = sliceTrimmed(given, given.indexOf("=") + 1);
  return /^(?:0?\.\d+|0\.?|1(?:\.0*)?)$/.test(weight) ? Number(weight) : 0;
}
