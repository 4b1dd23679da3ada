// TLS options as Bun takes them, and what to make of its verdict on a certificate.

import { isOlderThan } from "../../internal/host/runtime.ts";
import { checkAnchored } from "../tls/anchors.ts";
import { type ClientTls, type ServerTls, TLS_VERSIONS, type TlsContext } from "../tls/options.ts";
import { FULL_TLS } from "../versions.ts";
import type { NativeSocket, NativeTls } from "./_api.ts";

const TLS_1_0 = 0x301;

export function nativeClientTls({ context, serverName, alpn, insecure }: ClientTls): NativeTls {
  // `rejectUnauthorized` is always given, so that NODE_TLS_REJECT_UNAUTHORIZED has no say.
  // Without `requestCert`, Bun 1.2 loads no default trust.
  return { ...nativeTls(context, alpn), serverName, requestCert: true, rejectUnauthorized: !insecure };
}

export function nativeServerTls(tls: ServerTls): NativeTls {
  const verify = tls.ca !== undefined;
  return { ...nativeTls(tls, tls.alpn), requestCert: verify, rejectUnauthorized: verify };
}

/** Gives the peer's certificate if `ca`, or else the default trust, vouches for it. `fault` is Bun's objection. */
export function trustedCertificate(
  native: NativeSocket<unknown>,
  fault: unknown,
  ca: string[] | undefined,
): Uint8Array {
  const certificate = native.getPeerCertificate()?.raw;
  if (certificate === undefined) throw fault ?? new Error("it presented no certificate");
  if (ca !== undefined && isOlderThan(FULL_TLS)) checkAnchored(certificate, native.getSession(), fault, ca);
  else if (fault !== undefined || !native.authorized) throw fault ?? new Error("the certificate was refused");
  return certificate;
}

/** An older Bun has no half-close under TLS, and if told to allow one it keeps the end of a connection to itself. */
export function allowsHalfOpen(secure: boolean): boolean {
  return !secure || !isOlderThan(FULL_TLS);
}

function nativeTls({ ca, cert, key, minVersion, legacy }: TlsContext, alpn: string[] | undefined): NativeTls {
  return {
    ca,
    cert,
    key,
    allowPartialTrustChain: ca !== undefined,
    minVersion: minVersion && TLS_1_0 + TLS_VERSIONS.indexOf(minVersion),
    ciphers: legacy ? "ALL" : undefined,
    // Each name follows its length (RFC 7301, section 3.1). Bun takes no other form.
    ALPNProtocols: alpn && Uint8Array.from(alpn.flatMap((name) => [name.length, ...new TextEncoder().encode(name)])),
  };
}
