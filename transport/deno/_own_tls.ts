// Deno's own TLS, which costs less than `node:tls` and can do less.

import { ValueError } from "../../errors.ts";
import { isOlderThan, requireVersion, runtimeVersion } from "../../internal/host/runtime.ts";
import { isAnchored } from "../tls/anchors.ts";
import type { ClientTls } from "../tls/options.ts";
import { FULL_TLS } from "../versions.ts";

/**
 * Whether to use `Deno.startTls` on a plain TCP connection. It adds `ca` to the default trust, always verifies, takes
 * no version and sends no certificate. On an older Deno there is nothing else, so what it cannot do throws.
 */
export function suitsOwnTls({ context: { ca, cert, minVersion }, insecure }: ClientTls): boolean {
  if (cert !== undefined) requireVersion("present a certificate with serverName, lookup or startTls", FULL_TLS);
  if (isOlderThan(FULL_TLS)) return true;
  return !ca && !cert && !insecure && minVersion !== "TLSv1.3" && certificateGetter() !== undefined;
}

export function ownTlsOptions({ serverName, alpn, context }: ClientTls): Deno.StartTlsOptions {
  return { hostname: serverName, alpnProtocols: alpn, caCerts: context.ca };
}

/** The DER of the peer's certificate. */
export function certificateOf(conn: Deno.TlsConn): Uint8Array | undefined {
  return Reflect.get(conn, certificateGetter()!)?.call(conn, false)?.raw;
}

/** Throws unless it was `ca`, and not the default trust, that vouched for `certificate`. Deno does not show the chain. */
export function checkIssuer(certificate: Uint8Array | undefined, ca: string[]): void {
  if (certificate !== undefined && isAnchored(certificate, [], ca)) return;
  const advice = `add the authority that signed it to tls.ca, or use Deno ${FULL_TLS.deno} or later`;
  const message = `Cannot tell on Deno ${runtimeVersion()} whether tls.ca vouches for the certificate: ${advice}`;
  throw new ValueError("UNSUPPORTED_RUNTIME", message);
}

/** The key of a method that Deno does not document. Should it go, `node:tls` takes over. */
function certificateGetter(): symbol | undefined {
  return Reflect.get(Deno, Reflect.get(Deno, "internal"))?.getPeerCertificate;
}
