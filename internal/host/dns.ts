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
