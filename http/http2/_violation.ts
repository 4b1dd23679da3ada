import { ProtocolError } from "../../errors.ts";

/** By error code (RFC 9113, section 7). */
const ERROR_NAMES = "NO_ERROR PROTOCOL_ERROR INTERNAL_ERROR FLOW_CONTROL_ERROR SETTINGS_TIMEOUT STREAM_CLOSED " +
  "FRAME_SIZE_ERROR REFUSED_STREAM CANCEL COMPRESSION_ERROR CONNECT_ERROR ENHANCE_YOUR_CALM INADEQUATE_SECURITY " +
  "HTTP_1_1_REQUIRED";

export function errorName(errorCode: number): string {
  return ERROR_NAMES.split(" ")[errorCode] ?? `error code ${errorCode}`;
}

/** The peer broke the framing. Its `code` is `HTTP2_` and the name of what the peer is told. */
export class Violation extends ProtocolError {
  readonly errorCode: number;

  constructor(errorCode: number, problem: string) {
    super(`HTTP2_${errorName(errorCode)}`, `Cannot go on with HTTP/2: the peer sent ${problem}`);
    this.errorCode = errorCode;
  }
}
