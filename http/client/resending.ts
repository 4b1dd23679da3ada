// What the steps that send a request a second time, or look at its body, need to know of it.
import { HttpRequestError } from "../../errors.ts";
import type { Call } from "./call.ts";

/** Whether the call's body, if it has one, can be sent from its start. */
export function canResend({ payload }: Call): boolean {
  return payload === undefined || payload.replayable || !payload.opened;
}

/** For a response with `status` that asks for a body which is spent. */
export function notReplayable(action: string, otherWay: string, status: number): HttpRequestError {
  const message = `Cannot ${action}: a streamed body cannot be sent again; give it as bytes or a Blob, or ${otherWay}`;
  return new HttpRequestError("BODY_NOT_REPLAYABLE", message, { status });
}

/** The whole body, which is `""` if there is none, or `undefined` if it is read only as it is sent. */
export function heldBody({ payload }: Call): string | Uint8Array | undefined {
  return typeof payload?.content === "function" ? undefined : payload?.content ?? "";
}
