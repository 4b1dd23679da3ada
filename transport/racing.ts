// Connects to whichever of a host's addresses answers first (RFC 8305).

import { NetkitError, OsError, ValueError } from "../errors.ts";
import { steadyDelay } from "../internal/host/timers.ts";
import { isIpAddress } from "../internal/ip.ts";
import { abortable, ignore } from "../internal/promises.ts";
import { show } from "../internal/show.ts";
import { refusal, showAddress } from "./errors.ts";
import { checkConnect, type HostTarget } from "./options.ts";
import type { ConnectOptions, Socket, Transport } from "./types.ts";

/** How long an attempt has to itself before the next one joins it (RFC 8305, section 5). */
const ATTEMPT_DELAY = 250;

/**
 * Does `options.lookup` on behalf of a transport that may not know of it. The transport is asked for IP addresses, with
 * the name as `tls.serverName`, and gets no option that the caller did not give.
 */
export async function connectByLookup(transport: Pick<Transport, "connect">, options: ConnectOptions): Promise<Socket> {
  if ("path" in options || options.lookup === undefined) return await transport.connect(options);
  const { lookup: _, ...rest } = options;
  const target = checkConnect(options) as HostTarget;
  const { tls, address } = target;
  if (tls !== undefined) rest.tls = { ...tls, serverName: tls.serverName ?? address.hostname };
  return await raceAddresses(target, (hostname, signal) => transport.connect({ ...rest, hostname, signal }));
}

/** Asks the target's `lookup`, and gives the first socket that `dial` opens to one of the addresses. */
export async function raceAddresses<S extends Socket>(
  { address, lookup, localAddress, signal }: HostTarget,
  dial: (ip: string, signal: AbortSignal | undefined) => Promise<S>,
): Promise<S> {
  const found: unknown = await abortable(Promise.resolve(lookup!(address.hostname)), signal, ignore);
  const ips = interleave(checkAddresses(found, address.hostname));
  const reachable = ips.filter((ip) => localAddress === undefined || isIpv6(ip) === isIpv6(localAddress));
  if (ips.length === 0) throw refusal("ENOTFOUND", `connect to ${showAddress(address)}`);
  if (reachable.length === 0) throw otherFamilyError(showAddress(address), localAddress!);
  signal?.throwIfAborted();
  return await (reachable.length === 1 ? dial(reachable[0], signal) : race(reachable, dial, signal));
}

/** For a host with no address of the same IP version as `localAddress`. */
function otherFamilyError(peer: string, localAddress: string): OsError {
  const reason = `it has no IPv${isIpv6(localAddress) ? 6 : 4} address (EAFNOSUPPORT)`;
  return new OsError("EAFNOSUPPORT", `Cannot connect to ${peer} from ${localAddress}: ${reason}`);
}

/** A name would be resolved again by the system, out of the sight of a `lookup` that stands guard. */
function checkAddresses(found: unknown, hostname: string): string[] {
  const wrong = Array.isArray(found) ? found.filter((ip) => !isIpAddress(ip)) : [found];
  if (wrong.length === 0) return [...new Set(found as string[])];
  const message = `Cannot use ${show(wrong[0])}, which lookup gave for ${hostname}: expected a list of IP addresses`;
  throw new ValueError("BAD_OPTION", message);
}

/** Lets the two IP versions take turns, starting with that of the first address (RFC 8305, section 4). */
function interleave(ips: string[]): string[] {
  const first = ips.filter((ip) => isIpv6(ip) === isIpv6(ips[0]));
  const second = ips.filter((ip) => isIpv6(ip) !== isIpv6(ips[0]));
  return [...first.flatMap((ip, i) => i < second.length ? [ip, second[i]] : [ip]), ...second.slice(first.length)];
}

function isIpv6(ip: string): boolean {
  return ip.includes(":");
}

/** No attempt is given up until another has won. One that fails lets the next start at once. */
function race<S extends Socket>(
  ips: string[],
  dial: (ip: string, signal: AbortSignal) => Promise<S>,
  signal: AbortSignal | undefined,
): Promise<S> {
  const pending = new Set<AbortController>();
  const errors: unknown[] = [];
  let cancelDelay = ignore;
  const stop = () => {
    cancelDelay();
    for (const attempt of pending) attempt.abort();
    pending.clear();
  };
  const winner = new Promise<S>((resolve, reject) => {
    let started = 0;
    const startNext = async () => {
      cancelDelay();
      if (started === ips.length) return;
      const index = started++;
      const attempt = new AbortController();
      pending.add(attempt);
      if (started < ips.length) cancelDelay = steadyDelay(ATTEMPT_DELAY, startNext);
      try {
        const socket = await dial(ips[index], attempt.signal);
        if (!pending.delete(attempt)) return socket.close();
        stop();
        resolve(socket);
      } catch (error) {
        if (!pending.delete(attempt)) return;
        errors[index] = error;
        if (started < ips.length) startNext();
        else if (pending.size === 0) reject(errors.find(isTelling) ?? errors[0]);
      }
    };
    startNext();
  });
  return abortable(winner, signal, () => {
    stop();
    winner.then((socket) => socket.close(), ignore); // It may have won a moment ago.
  });
}

/** That a certificate was refused at one address says more than that another could not be reached. */
function isTelling(error: unknown): boolean {
  return error instanceof NetkitError && !(error instanceof OsError);
}
