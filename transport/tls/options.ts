// Checks TLS options, and brings them to one form that every runtime reads the same way.

import { ValueError } from "../../errors.ts";
import { badOption, checkFlag, checkObject } from "../../internal/checks.ts";
import { isBytes } from "../../internal/data.ts";
import { currentRuntime, requireVersion } from "../../internal/host/runtime.ts";
import { show } from "../../internal/show.ts";
import { unsupported } from "../errors.ts";
import { checkHostname } from "../options.ts";
import type { PfxListenOptions, TlsConnectOptions, TlsListenOptions, TlsVersion } from "../types.ts";
import { FULL_TLS } from "../versions.ts";
import { checkIdentity } from "./identity.ts";
import { badPem, certificatePem, readCertificates } from "./pem.ts";

/** What a runtime makes a TLS context of. The texts are checked PEM. */
export interface TlsContext {
  /** One certificate an entry. */
  readonly ca: string[] | undefined;
  readonly cert?: string;
  readonly key?: string;
  readonly minVersion: TlsVersion | undefined;
  readonly legacy?: boolean;
}

/** Checked options for the connecting side. */
export interface ClientTls {
  /** Equal options give the same object for as long as they stay in use. */
  readonly context: TlsContext;
  readonly serverName: string;
  readonly alpn: string[] | undefined;
  readonly insecure: boolean;
}

/** Checked options for the listening side, with one certificate. With a `ca`, client certificates are mandatory. */
export interface ServerTls extends TlsContext {
  readonly cert: string;
  readonly key: string;
  readonly alpn: string[] | undefined;
}

/** The oldest first. */
export const TLS_VERSIONS: readonly TlsVersion[] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

const MAX_REMEMBERED = 32;

/** Contexts with the options they came from, latest use first. Parsing a bundle of authorities takes milliseconds. */
const remembered: { source: unknown[]; context: TlsContext }[] = [];

/** Checks the options for a connection to `peerName`, which is unknown for a Unix socket. */
export function checkClientTls(options: TlsConnectOptions, peerName: string | undefined): ClientTls {
  checkNames("tls", options, "ca cert key pfx passphrase serverName alpn minVersion legacy insecure");
  const serverName = options.serverName ?? peerName;
  if (serverName === undefined) {
    throw new ValueError("BAD_OPTION", "Cannot start TLS without serverName: the socket has no host name to verify");
  }
  const insecure = checkFlag("tls.insecure", options.insecure);
  if (insecure) requireVersion("use tls.insecure", { deno: FULL_TLS.deno });
  return {
    context: clientContext(options),
    // SNI has no trailing dot (RFC 6066, section 3), and a certificate no IPv6 zone.
    serverName: checkHostname(serverName).replace(/\.$|%.*/, ""),
    alpn: checkAlpn(options.alpn),
    insecure,
  };
}

/** Checks the options for a listener. Gives them once for each certificate, the default one first. */
export function checkServerTls(options: TlsListenOptions | PfxListenOptions): ServerTls[] {
  checkNames("tls", options, "cert key pfx passphrase certificates alpn minVersion clientCa");
  const { certificates = [], passphrase } = options;
  if (!Array.isArray(certificates)) {
    const message = `Cannot use a value of type ${typeof certificates} as tls.certificates: expected a list`;
    throw new ValueError("BAD_OPTION", message);
  }
  if (certificates.length > 0) requireVersion("use tls.certificates", FULL_TLS);
  const shared = {
    ca: checkAuthorities("clientCa", options.clientCa),
    alpn: checkAlpn(options.alpn),
    minVersion: checkMinVersion(options.minVersion),
  };
  const others = Array.from(certificates, (entry, i) => {
    checkNames(`tls.certificates[${i}]`, entry, "cert key passphrase");
    return checkIdentity({ ...entry, passphrase: entry.passphrase ?? passphrase }, `certificates[${i}].`);
  });
  return [checkIdentity(options), ...others].map((identity) => ({ ...identity, ...shared }));
}

/** Gives `cert` and `key` in place of a `pfx`, since those are what an adapter is promised. */
export function unpackPfx(options: TlsListenOptions | PfxListenOptions): TlsListenOptions {
  const { pfx, ...rest } = Object(options);
  if (pfx === undefined) return options as TlsListenOptions;
  if (rest.certificates === undefined) delete rest.passphrase;
  return { ...rest, ...checkIdentity(options) };
}

/** A setting from another API, such as `requestCert`, must not seem to have been applied. */
function checkNames(group: string, options: object, names: string): void {
  // Text in the place of the object may well be a key.
  checkObject(group, typeof options === "string" ? "..." : options);
  const known = names.split(" ");
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || known.includes(name)) continue;
    throw new ValueError("BAD_OPTION", `Cannot use the option ${show(name)} in ${group}: expected ${known.join(", ")}`);
  }
}

function clientContext(options: TlsConnectOptions): TlsContext {
  const { ca, cert, key, pfx, passphrase, minVersion, legacy } = options;
  const pfxSource = isBytes(pfx) ? [true, Buffer.from(pfx).toString("latin1")] : [false, pfx];
  const caSource = Array.isArray(ca) ? [true, ...ca] : [false, ca];
  const source = [cert, key, passphrase, minVersion, legacy, ...pfxSource, ...caSource];
  const index = remembered.findIndex((entry) =>
    entry.source.length === source.length && entry.source.every((value, i) => value === source[i])
  );
  if (index >= 0) {
    remembered.unshift(...remembered.splice(index, 1));
  } else {
    const identity = cert === undefined && key === undefined && pfx === undefined ? {} : checkIdentity(options);
    const versions = checkLegacy(legacy)
      ? { legacy, minVersion: checkMinVersion(minVersion) ?? "TLSv1" }
      : { minVersion: checkMinVersion(minVersion) };
    remembered.unshift({ source, context: { ca: checkAuthorities("ca", ca), ...identity, ...versions } });
    remembered.splice(MAX_REMEMBERED);
  }
  return remembered[0].context;
}

function checkAuthorities(name: string, texts: unknown): string[] | undefined {
  if (texts === undefined) return undefined;
  const list: unknown[] = Array.isArray(texts) ? texts : [texts];
  // Some runtimes take an empty list to mean their default trust.
  if (list.length === 0) throw badPem(name, "the list is empty");
  return list.flatMap((text) => readCertificates(name, text)).map(certificatePem);
}

function checkAlpn(alpn: unknown): string[] | undefined {
  if (alpn === undefined) return undefined;
  if (Array.isArray(alpn) && alpn.every((name) => typeof name === "string" && /^[ -~]{1,255}$/.test(name))) {
    return alpn.length === 0 ? undefined : [...alpn];
  }
  throw badOption("tls.alpn", alpn, 'a list such as ["http/1.1"]');
}

function checkMinVersion(version: TlsVersion | undefined): TlsVersion | undefined {
  if (version === undefined || version === "TLSv1.2") return version;
  if (!TLS_VERSIONS.includes(version)) throw badOption("tls.minVersion", version, `one of ${TLS_VERSIONS.join(", ")}`);
  if (version !== "TLSv1.3") refuseOnDeno(`tls.minVersion "${version}"`);
  requireVersion(`use tls.minVersion "${version}"`, FULL_TLS);
  return version;
}

function checkLegacy(legacy: unknown): boolean {
  if (!checkFlag("tls.legacy", legacy)) return false;
  refuseOnDeno("tls.legacy");
  requireVersion("use tls.legacy", FULL_TLS);
  return true;
}

function refuseOnDeno(option: string): void {
  if (currentRuntime() !== "deno") return;
  throw unsupported(option, "Deno cannot use TLS before 1.2, small keys or CBC ciphers; Node and Bun can");
}
