// The errors of a call that got no response, in the same words over every version.
import { ReadAbortedError, TimeoutError } from "../../errors.ts";

export function serverStalled(origin: string, code: "READ_TIMEOUT" | "WRITE_TIMEOUT", limit: number): TimeoutError {
  const stall = `it ${code === "WRITE_TIMEOUT" ? "took" : "sent"} nothing for ${limit} ms (timeout)`;
  return new TimeoutError(code, `Cannot get a response from ${origin}: ${stall}`);
}

/** `when` follows "the connection ended". */
export function connectionEnded(origin: string, when: string, { code, cause }: ReadAbortedError): ReadAbortedError {
  return new ReadAbortedError(code, `Cannot get a response from ${origin}: the connection ended ${when}`, { cause });
}
