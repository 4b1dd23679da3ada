// Reads WWW-Authenticate and Authentication-Info (RFC 9110, section 11), with the slips that servers make.

export interface Challenge {
  /** In lower case. */
  readonly scheme: string;
  /** By name in lower case. The first of a name counts. */
  readonly parameters: Map<string, string>;
}

/** A word, with any value: quoted, perhaps with no closing quote, or else all up to a comma or a space. */
const ITEM = /([^ \t,="]+)(?:[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"?|([^ \t,]*)))?/gs;

/** The challenges of one field line. A token68 passes for a parameter or a scheme that nobody asks for. */
export function parseChallenges(line: string): Challenge[] {
  const challenges: Challenge[] = [];
  for (const [, word, quoted, bare] of line.matchAll(ITEM)) {
    const name = word.toLowerCase();
    const value = quoted?.replace(/\\(.)/gs, "$1") ?? bare;
    const parameters = challenges.at(-1)?.parameters;
    if (value !== undefined) {
      if (!parameters?.has(name)) parameters?.set(name, value);
    } else if (parameters?.has("qop") && (name === "auth" || name === "auth-int")) {
      parameters.set("qop", `${parameters.get("qop")},${name}`); // The list lacked its quotes.
    } else challenges.push({ scheme: name, parameters: new Map() });
  }
  return challenges;
}

/** The nonce that `Authentication-Info` gives for the next request (RFC 7616, section 3.5). */
export function nextNonce(info: string): string | undefined {
  return parseChallenges(`info ${info}`)[0].parameters.get("nextnonce");
}
