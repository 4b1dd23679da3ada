// The steps from checked options to a socket, which the adapters share.

import { systemAddresses } from "../internal/host/dns.ts";
import { isIpAddress } from "../internal/ip.ts";
import { abortable } from "../internal/promises.ts";
import { osError, showAddress } from "./errors.ts";
import type { HostTarget, Target } from "./options.ts";
import { raceAddresses } from "./racing.ts";
import { checkClientTls, type ClientTls } from "./tls/options.ts";
import type { Address, Socket } from "./types.ts";

/** After this many ms of silence TCP starts to probe, so that a peer that has vanished is found out. */
export const KEEP_ALIVE_DELAY = 60_000;

/** One try at a connection. */
export interface Attempt {
  /** What the caller asked for, and so what TLS verifies. */
  readonly address: Address;
  /** Where to go instead of resolving the host's name. */
  readonly ip?: string;
  readonly localAddress?: string;
  readonly signal: AbortSignal | undefined;
}

/** A connection that an adapter opened. */
export interface PlainSocket extends Socket {
  /** `startTls`, with options that are checked already. */
  secureWith(tls: ClientTls): Promise<Socket>;
}

/** The target's TLS options, checked. */
export function tlsOf({ address, tls }: Target): ClientTls | undefined {
  return tls === undefined || "path" in address ? undefined : checkClientTls(tls, address.hostname);
}

/** Whether the runtime can be left to choose the addresses at both ends. */
export function isOrdinary({ lookup, localAddress }: Target): boolean {
  return lookup === undefined && localAddress === undefined;
}

/** Finds the target's addresses, by its `lookup` or else the system's, and gives the first that `dial` reaches. */
export function dialFirst(target: Target, dial: (attempt: Attempt) => Promise<PlainSocket>): Promise<PlainSocket> {
  const { address, localAddress } = target;
  if ("path" in address) return dial(target);
  const lookup = target.lookup ??
    ((hostname: string) =>
      isIpAddress(hostname) ? [hostname] : systemAddresses(hostname).catch((error) => {
        throw osError(`connect to ${showAddress(address)}`, error);
      }));
  const host: HostTarget = { ...target, address, lookup };
  return raceAddresses(host, (ip, signal) => dial({ address, ip, localAddress, signal }));
}

/** Starts TLS on a new connection, if there are options for it. */
export function secured(
  plain: PlainSocket,
  tls: ClientTls | undefined,
  signal: AbortSignal | undefined,
): Socket | Promise<Socket> {
  return tls === undefined ? plain : abortable(plain.secureWith(tls), signal, () => plain.close());
}

/** What an attempt does, for its error. */
export function actionOf({ address, localAddress }: Attempt): string {
  return `connect to ${showAddress(address)}${localAddress === undefined ? "" : ` from ${localAddress}`}`;
}
