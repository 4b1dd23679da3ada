import type { HeaderFields } from "../message/fields.ts";
import type { ResponseHeader } from "../message/header.ts";
import { listHas } from "../message/syntax.ts";
import { keepsAlive } from "./_framing.ts";

const DEFAULT_IDLE_TIME = 30_000;
const LONGEST_IDLE_TIME = 600_000;
/** Of the time that a server announces: a request sent at the last moment would cross with the close. */
const SAFE_SHARE = 0.75;

/** How long the connection may idle after this response, in ms; 0 if it must not be used again. */
export function idleTimeAfter(
  request: HeaderFields | undefined,
  header: ResponseHeader,
  hasProxy: boolean,
  isLenient: boolean,
): number {
  const { status, fields } = header;
  if (!keepsAlive(header) || listHas(request?.get("connection"), "close")) return 0;
  if (hasProxy && listHas(fields.get("proxy-connection"), "close")) return 0;
  // RFC 9112, section 6.3: whatever follows may have been smuggled in.
  if (isLenient && fields.has("content-length") && fields.has("transfer-encoding")) return 0;
  // A 204 that announces a body may yet send it, and it would pass for the next response.
  if (status === 204 && (fields.has("transfer-encoding") || Number(fields.get("content-length") ?? 0) !== 0)) return 0;
  const hint = fields.get("keep-alive");
  const seconds = hint === undefined ? undefined : /\btimeout\s*=\s*"?(\d+)/i.exec(hint)?.[1];
  return seconds === undefined ? DEFAULT_IDLE_TIME : Math.min(LONGEST_IDLE_TIME, Number(seconds) * 1000 * SAFE_SHARE);
}
