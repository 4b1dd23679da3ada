// Which hosts a certificate is for (RFC 9525, section 6.3).

import { ipBytes, ipText } from "../../internal/ip.ts";
import { hostNamesOf } from "./certificate.ts";

/** The names in a certificate that would cover the host `name`, the closest first. */
export function patternsFor(name: string): string[] {
  const exact = name.toLowerCase().replace(/\.$/, "");
  // A wildcard stands for one whole label, and not for the one under a top-level domain.
  return /^[^.]+\.[^.]+\../.test(exact) ? [exact, exact.replace(/^[^.]+/, "*")] : [exact];
}

/** Throws, as `node:tls` would, unless the certificate in `raw` is for `serverName`. */
export function checkServerName(raw: Uint8Array, serverName: string): void {
  const { names, addresses } = hostNamesOf(raw);
  const ip = ipBytes(serverName);
  if (ip ? addresses.includes(ipText(ip)) : patternsFor(serverName).some((name) => names.includes(name))) return;
  const message = `it is for ${[...names, ...addresses].slice(0, 10).join(", ") || "no host"}`;
  throw Object.assign(new Error(message), { code: "ERR_TLS_CERT_ALTNAME_INVALID" });
}
