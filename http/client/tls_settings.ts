import { checkObject } from "../../internal/checks.ts";
import { asBytes } from "../../internal/data.ts";
import { decodeLatin1 } from "../../internal/host/text.ts";
import type { TlsConnectOptions } from "../../transport/types.ts";

/** TLS options, with a key that is equal for equal options, so that connections are shared only between those. */
export interface TlsSettings {
  readonly options: TlsConnectOptions;
  readonly key: string;
}

/** What says who the client is, or whom it expects. */
const IDENTITY_OPTIONS = ["cert", "key", "pfx", "passphrase", "serverName"];

/** The key covers even an option that the transport will refuse, which a pooled connection must not hide. */
export function tlsSettings(given: TlsConnectOptions, name = "tls"): TlsSettings {
  checkObject(name, given, "an object such as { ca }");
  const entries = Object.entries(given).map(([name, value]) => [name, snapshot(value)] as const);
  const lines = entries.filter(([, value]) => value !== undefined).map(([name, value]) => `${name} ${spell(value)}`);
  return { options: Object.fromEntries(entries), key: lines.sort().join("\n") };
}

/** What is left for another origin than the one that the caller had in mind. */
export function withoutTlsIdentity({ options }: TlsSettings): TlsSettings {
  return tlsSettings(Object.fromEntries(Object.entries(options).filter(([name]) => !IDENTITY_OPTIONS.includes(name))));
}

/** A later change to a list or to bytes must not reach connections that go by the old key. */
function snapshot(value: unknown): unknown {
  if (Array.isArray(value)) return [...value];
  const bytes = asBytes(value);
  return bytes === undefined ? value : new Uint8Array(bytes);
}

function spell(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(spell)}]`;
  if (value instanceof Uint8Array) return `bytes ${spell(decodeLatin1(value))}`;
  return typeof value === "string" || typeof value === "boolean" ? JSON.stringify(value) : typeof value;
}
