// Turns what each runtime throws into one class and code for each fault.

import { NetkitError, OsError, TlsError, ValueError } from "../errors.ts";
import { authorityOf } from "../internal/authority.ts";
import { currentRuntime } from "../internal/host/runtime.ts";
import type { Address } from "./types.ts";

/** Deno's classes, for the errors that it gives no `code`. */
const DENO_CODES: Record<string, string> = {
  AddrInUse: "EADDRINUSE",
  AddrNotAvailable: "EADDRNOTAVAIL",
  BrokenPipe: "EPIPE",
  ConnectionAborted: "ECONNABORTED",
  ConnectionRefused: "ECONNREFUSED",
  ConnectionReset: "ECONNRESET",
  NotConnected: "ENOTCONN",
  NotFound: "ENOENT",
  PermissionDenied: "EACCES",
  TimedOut: "ETIMEDOUT",
};

const REASONS: Record<string, string> = {
  EACCES: "permission denied",
  EADDRINUSE: "the address is in use; choose another, or free this one",
  EADDRNOTAVAIL: "the address is not available on this machine",
  ECONNREFUSED: "the connection was refused",
  ECONNRESET: "the peer reset the connection",
  EMFILE: "too many files are open",
  ENOENT: "no such file or directory",
  ENOTFOUND: "the host name was not found",
  ETIMEDOUT: "the peer did not answer",
};

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET|VERIFY)|^CERT_|^INVALID_(CA|PURPOSE)|invalid peer certificate/;

/** The ways in which a handshake fails when the two sides have no version, cipher or size of key in common. */
const OUTDATED =
  /unsupported.protocol|protocol.?version|handshake.?failure|too.(small|weak)|legacy.reneg|incompatible/i;

/** An address as people write it. */
export function showAddress(address: Address | undefined): string {
  if (address === undefined) return "the peer";
  if ("path" in address) return address.path === "" ? "the peer" : JSON.stringify(address.path);
  return authorityOf(address);
}

function partsOf(error: unknown): { name: string; code: string; message: string } {
  const { name = "", code = "", message = error, reason } = Object(error);
  return { name: String(name), code: String(code), message: String(reason ?? message).trim() };
}

/** The POSIX name of what the system refused, if that is what `error` is. */
export function posixCode(error: unknown): string | undefined {
  const { name, code, message } = partsOf(error);
  if (code.startsWith("EAI_") || message.includes("failed to lookup address")) return "ENOTFOUND";
  return /^E[A-Z0-9]+$/.test(code) ? code : DENO_CODES[name];
}

/** An `OsError` for `action`, which reads like "connect to 127.0.0.1:80". */
export function refusal(code: string, action: string, cause?: unknown): OsError {
  const reason = REASONS[code] ?? partsOf(cause).message;
  return new OsError(code, `Cannot ${action}: ${reason} (${code})`, cause === undefined ? undefined : { cause });
}

/** Translates a failure to connect or to listen. */
export function osError(action: string, cause: unknown): NetkitError {
  return cause instanceof NetkitError ? cause : refusal(posixCode(cause) ?? "EIO", action, cause);
}

/** Translates a failure of an open connection. */
export function streamError(peer: Address | undefined, cause: unknown): NetkitError {
  if (cause instanceof NetkitError) return cause;
  const { name, code, message } = partsOf(cause);
  const action = `talk to ${showAddress(peer)}`;
  if (name === "InvalidData" || /^(ERR_(SSL|TLS|OSSL|BORINGSSL)|EPROTO$)/.test(code)) {
    return new TlsError("TLS_FAILED", `Cannot ${action} over TLS: ${message}`, { cause });
  }
  // Which of these the system reports for a peer that is gone is a matter of timing.
  const posix = posixCode(cause) ?? "ECONNRESET";
  return refusal(/^(EPIPE|ENOTCONN|ECONNABORTED)$/.test(posix) ? "ECONNRESET" : posix, action, cause);
}

/** What the client asked of a handshake, as far as that decides which advice could help. */
interface Asked {
  readonly serverName: string;
  readonly insecure: boolean;
  readonly context: { readonly legacy?: boolean; readonly minVersion?: string };
}

/** Translates the failure of a handshake with a server. */
export function clientHandshakeError(asked: Asked, cause: unknown): TlsError {
  const { code, message } = partsOf(cause);
  const fail = (code: string, reason: string) =>
    new TlsError(code, `Cannot start TLS with ${asked.serverName}: ${reason}`, { cause });
  // OpenSSL and BoringSSL give a code; rustls, under Deno, only a message.
  const clue = `${code} ${message}`;
  // Deno calls a certificate with a small key untrusted, even when it was told to trust any.
  if (OUTDATED.test(clue) || (asked.insecure && UNTRUSTED.test(clue))) {
    return fail("HANDSHAKE_FAILED", message + outdatedAdvice(asked));
  }
  if (/ALTNAME|HOSTNAME_MISMATCH|NotValidForName|not valid for name/.test(clue)) {
    return fail("CERT_NAME_MISMATCH", `its certificate is for another name (${message})`);
  }
  // Expiry has no code of its own, because `node:tls` on Deno does not tell it from an unknown authority.
  if (UNTRUSTED.test(clue)) {
    const reason = `its certificate is out of date, or its authority is not trusted (${message})`;
    const advice = "to trust a private authority, give its certificate as tls.ca";
    const limit = currentRuntime() === "deno" ? " (Deno cannot trust an RSA key under 2048 bits)" : "";
    return fail("CERT_UNTRUSTED", `${reason}; ${advice}${limit}`);
  }
  if (/wrong.version.number|packet.length.too.long|InvalidContentType/i.test(clue)) {
    return fail("HANDSHAKE_FAILED", `it did not answer in TLS; check the port and the scheme (${message})`);
  }
  return fail("HANDSHAKE_FAILED", message);
}

function outdatedAdvice({ context }: Asked): string {
  if (context.minVersion === "TLSv1.3") return "; the server may lack TLSv1.3, which tls.minVersion asks for";
  if (context.legacy) return "";
  return currentRuntime() === "deno"
    ? "; Deno cannot talk to a server with old TLS, a small key or only CBC ciphers, as Node and Bun can with tls.legacy"
    : "; if the server has old TLS, a small key or old ciphers, tls.legacy accepts them";
}

/** Translates the failure of a client's handshake with this server. */
export function serverHandshakeError(peer: Address | undefined, cause: unknown): TlsError {
  const reason = partsOf(cause).message.replace(
    /.*InvalidContentType/,
    "it does not speak TLS; it may have sent plain HTTP",
  );
  const message = `Cannot accept TLS from ${showAddress(peer)}: ${reason}`;
  return new TlsError("HANDSHAKE_FAILED", message, { cause });
}

/** The cause of a failed handshake, where the runtime gives none. */
export function endedInHandshake(): Error {
  return new Error("the connection ended during the handshake");
}

/** The same for a server of `node:tls`, which also closes without a word on a client that it does not trust. */
export function leftOrRefused(): Error {
  return new Error("the client left, or its certificate was refused");
}

/** What calls on a socket reject with once this side has closed it. */
export function closedError(): OsError {
  return new OsError("ECANCELED", "Cannot use the socket: it was closed");
}

export function writeAfterEndError(): OsError {
  return new OsError("EPIPE", "Cannot write to the socket after closeWrite");
}

export function readPendingError(): ValueError {
  return new ValueError("READ_PENDING", "Cannot read the socket: another read is pending");
}

/** An option that this adapter cannot honour. */
export function unsupported(option: string, reason: string): ValueError {
  return new ValueError("UNSUPPORTED_OPTION", `Cannot use ${option}: ${reason}`);
}
