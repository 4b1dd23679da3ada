// Checks where to connect or listen, so that bad input fails the same way before any runtime sees it.

import { ValueError } from "../errors.ts";
import { badOption, checkFlag, checkLiveSignal, checkObject, refuseForeignOptions } from "../internal/checks.ts";
import { isIpAddress } from "../internal/ip.ts";
import { show } from "../internal/show.ts";
import { unsupported } from "./errors.ts";
import type { Address, ConnectOptions, ListenOptions, Lookup, TlsConnectOptions, TlsListenOptions } from "./types.ts";

/** How many connections may wait to be accepted. The system lowers it to its own limit. */
export const BACKLOG = 4096;

/** What `node:net` and `Deno.serve` call these. Ignored, they would leave a server on loopback, or without TLS. */
export const FOREIGN_SOCKET_OPTIONS = { host: "hostname", cert: "tls.cert", key: "tls.key" } as const;

type AnyOptions = { hostname?: unknown; port?: unknown; path?: unknown; tls?: unknown; reusePort?: unknown };

/** The parts of valid options for `connect`. */
export interface Target {
  readonly address: Address;
  readonly tls: TlsConnectOptions | undefined;
  readonly signal: AbortSignal | undefined;
  readonly lookup: Lookup | undefined;
  readonly localAddress: string | undefined;
}

/** A target that is reached by TCP. */
export interface HostTarget extends Target {
  readonly address: { hostname: string; port: number };
}

/** Checks the options for `connect`. Throws the signal's reason if it has fired. */
export function checkConnect(options: ConnectOptions): Target {
  const address = checkAddress(options, undefined, 1);
  const { tls, lookup, localAddress } = options as Extract<ConnectOptions, { port: number }>;
  if ("path" in address && (lookup ?? localAddress) !== undefined) {
    throw unsupported(lookup === undefined ? "localAddress" : "lookup", "a Unix socket has no IP address");
  }
  return {
    address,
    tls,
    lookup: lookup === undefined ? undefined : checkLookup(lookup),
    localAddress: localAddress === undefined ? undefined : checkLocalAddress(localAddress),
    signal: options.signal === undefined ? undefined : checkLiveSignal(options.signal),
  };
}

/** Checks a `lookup` option. */
export function checkLookup(lookup: Lookup): Lookup {
  if (typeof lookup === "function") return lookup;
  throw badOption("lookup", lookup, "a function that gives a host's IP addresses");
}

/** Checks a `localAddress` option, and gives it without brackets. */
export function checkLocalAddress(localAddress: unknown): string {
  const bare = typeof localAddress === "string" ? withoutBrackets(localAddress) : localAddress;
  if (isIpAddress(bare)) return bare;
  throw badOption("localAddress", localAddress, "an IP address of this machine");
}

/** The parts of valid options for `listen`. */
export function checkListen(
  options: ListenOptions,
): { address: Address; tls: TlsListenOptions | undefined; reusePort: boolean } {
  const address = checkAddress(options, "127.0.0.1", 0);
  const reusePort = checkFlag("reusePort", (options as AnyOptions).reusePort);
  if (reusePort && "path" in address) throw unsupported("reusePort", "a Unix socket has no port");
  return { address, tls: "tls" in options ? options.tls : undefined, reusePort };
}

/** Other systems take `reusePort`, and then give every connection to one listener. */
export function checkSharesPorts(platform: string): void {
  if (platform !== "linux") throw unsupported("reusePort", "only Linux shares connections out among listeners");
}

/** A host name or an IP address, the latter without its brackets. */
export function checkHostname(hostname: unknown): string {
  if (typeof hostname === "string") {
    const bare = withoutBrackets(hostname);
    if (/^([\w.-]{1,254}|[\da-f]*:[\da-f]*:[\da-f:.]*(%[\w.-]+)?)$/i.test(bare)) return bare;
  }
  const expected = "expected an ASCII name or an IP address, with no scheme or port";
  throw new ValueError("BAD_HOSTNAME", `Cannot use ${show(hostname)} as a host name: ${expected}`);
}

function withoutBrackets(hostname: string): string {
  return hostname.replace(/^\[(.*:.*)\]$/, "$1");
}

function checkAddress(options: AnyOptions, defaultHostname: string | undefined, lowestPort: number): Address {
  checkObject("options", options, "{ hostname, port } or { path }");
  refuseForeignOptions(options, FOREIGN_SOCKET_OPTIONS);
  const { hostname, port, path, tls } = options;
  if (path !== undefined) {
    if (hostname !== undefined || port !== undefined) {
      throw new ValueError("BAD_OPTION", "Cannot use path together with hostname or port: give one or the other");
    }
    if (tls !== undefined) throw unsupported("tls with path", "TLS is offered over TCP, or through startTls");
    return { path: checkPath(path) };
  }
  if (typeof port !== "number" || !Number.isInteger(port) || port < lowestPort || port > 65535) {
    throw new ValueError("BAD_PORT", `Cannot use ${show(port)} as a port: expected an integer, ${lowestPort} to 65535`);
  }
  return { hostname: checkHostname(hostname ?? defaultHostname), port };
}

function checkPath(path: unknown): string {
  // What fits `sun_path`, or a pipe's name on Windows. Some runtimes cut a longer path short without a word.
  const platform = globalThis.process?.platform;
  const most = platform === "win32" ? 256 : /darwin|bsd/.test(platform) ? 103 : 107;
  // A leading NUL names an abstract socket on Linux.
  if (typeof path === "string" && path !== "" && !path.includes("\0", 1)) {
    if ((platform === "win32" ? path : new TextEncoder().encode(path)).length <= most) return path;
  }
  const expected = `expected a path of 1 to ${most} ${platform === "win32" ? "characters" : "bytes"}`;
  throw new ValueError("BAD_PATH", `Cannot use ${show(path)} as a Unix socket: ${expected}`);
}
