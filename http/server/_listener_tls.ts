import { unpackPfx } from "../../transport/tls/options.ts";
import type { PfxListenOptions, TlsListenOptions } from "../../transport/types.ts";
import type { ServerSettings } from "./_settings.ts";

/** A server's `tls` as its listener is to get it. Users' adapters are promised `cert` and `key`, so a PFX is unpacked. */
export function listenerTls(
  given: TlsListenOptions | PfxListenOptions | undefined,
  { http2 }: ServerSettings,
): TlsListenOptions | undefined {
  // The listener says what is wrong with anything else.
  if (typeof given !== "object" || given === null) return given;
  const tls = unpackPfx(given);
  const { alpn = ["http/1.1"] } = tls;
  return http2 === undefined || !Array.isArray(alpn) || alpn.includes("h2") ? tls : { ...tls, alpn: ["h2", ...alpn] };
}
