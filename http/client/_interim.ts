import { ProtocolError } from "../../errors.ts";

const MOST_INTERIM_RESPONSES = 100;

/** Counts an interim response: a server could send them for ever, and each would reset the clock. */
export function countInterim(soFar: number): number {
  if (soFar < MOST_INTERIM_RESPONSES) return soFar + 1;
  const message = `Cannot read the response: more than ${MOST_INTERIM_RESPONSES} interim ones came before it`;
  throw new ProtocolError("TOO_MANY_INTERIM_RESPONSES", message);
}
