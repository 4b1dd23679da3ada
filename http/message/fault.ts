import { HttpError, ProtocolError } from "../../errors.ts";
import type { HttpHeaderKind } from "./header.ts";

/** Makes the error for a peer's bad message. `status` is what a server would answer with. */
export type Fault = (status: number, code: string, message: string, cause?: unknown) => ProtocolError;

export const requestFault: Fault = (status, code, message, cause) =>
  new HttpError(status, message, cause === undefined ? { code } : { code, cause });

export const responseFault: Fault = (_status, code, message, cause) =>
  new ProtocolError(code, message, cause === undefined ? undefined : { cause });

export function faultOf(kind: HttpHeaderKind): Fault {
  return kind === "Request" ? requestFault : responseFault;
}
