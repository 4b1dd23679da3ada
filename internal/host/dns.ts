import { OsError } from "../../errors.ts";

/** Resolves a host name to one IP address, an IPv4 one if it has any. */
export async function lookUpAddress(hostname: string): Promise<string> {
  try {
    const found = await process.getBuiltinModule("node:dns").promises.lookup(hostname, { all: true });
    return (found.find(({ family }) => family === 4) ?? found[0]).address;
  } catch (cause) {
    throw new OsError("ENOTFOUND", `Cannot find the address of ${hostname}`, { cause });
  }
}

/** Every address of a host that this machine could reach, as `node:net` would find them. Rejects as `node:dns` does. */
export function systemAddresses(hostname: string): Promise<string[]> {
  const dns = process.getBuiltinModule("node:dns");
  const hints = process.platform === "win32" ? 0 : dns.ADDRCONFIG;
  return new Promise((resolve, reject) => {
    dns.lookup(hostname, { all: true, hints }, (error, found) => {
      if (error) reject(error);
      else resolve(found.map(({ address }) => address));
    });
  });
}
