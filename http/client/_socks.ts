// The client's side of SOCKS5 (RFC 1928), with its password step (RFC 1929).
import { HttpRequestError, OsError, ProtocolError, ReadAbortedError, ValueError } from "../../errors.ts";
import { authorityOf } from "../../internal/authority.ts";
import { lookUpAddress } from "../../internal/host/dns.ts";
import { encodeLatin1 } from "../../internal/host/text.ts";
import { ipBytes } from "../../internal/ip.ts";
import type { HttpConnection } from "../http1/connection.ts";
import type { Origin } from "../message/url.ts";
import type { Proxy } from "./_proxy.ts";

const VERSION = 5;
const CONNECT = 1;
const NO_LOGIN = 0;
const PASSWORD_LOGIN = 2;
const PASSWORD_LOGIN_VERSION = 1;
const IPV4 = 1;
const DOMAIN = 3;
const IPV6 = 4;

/** With the code that the same failure has on a direct connection. */
const REFUSALS: Readonly<Record<number, readonly [reason: string, code?: string]>> = {
  1: ["it failed"],
  2: ["its rules do not allow it"],
  3: ["the network is unreachable", "ENETUNREACH"],
  4: ["the host is unreachable", "EHOSTUNREACH"],
  5: ["the connection was refused", "ECONNREFUSED"],
  6: ["the attempt timed out", "ETIMEDOUT"],
  7: ["it does not support CONNECT"],
  8: ["it does not support the type of address"],
};

/** Has the proxy at the other end of `connection` connect to `origin`. Reads no byte past its reply. */
export async function socksConnect(connection: HttpConnection, proxy: Proxy, origin: Origin): Promise<void> {
  const problem = (text: string) => `Cannot reach ${authorityOf(origin)} through the proxy ${proxy.name}: ${text}`;
  const refusal = (text: string, code?: string) =>
    new HttpRequestError("PROXY_REFUSED", problem(text), code ? { cause: new OsError(code, text) } : undefined);
  const badReply = () => new ProtocolError("BAD_SOCKS_REPLY", problem("its reply is not SOCKS5"));
  const send = (...bytes: number[]) => connection.write(Uint8Array.from(bytes));
  const receive = async (size: number) => {
    const bytes = new Uint8Array(size);
    if (await connection.readData(bytes) === size) return bytes;
    throw new ReadAbortedError("READ_ABORTED", problem("it closed the connection"));
  };

  const { login } = proxy;
  const destination = await encodeAddress(origin.hostname, proxy.protocol === "socks5h");
  const credentials = login && [...counted(login.user, "user name"), ...counted(login.password, "password")];
  await send(VERSION, ...(credentials ? [2, NO_LOGIN, PASSWORD_LOGIN] : [1, NO_LOGIN]));
  const [version, method] = await receive(2);
  if (version !== VERSION) throw badReply();
  if (method === PASSWORD_LOGIN && credentials) {
    await send(PASSWORD_LOGIN_VERSION, ...credentials);
    if ((await receive(2))[1] !== 0) throw refusal("it refused the user name or the password");
  } else if (method !== NO_LOGIN) {
    throw refusal(credentials ? "it wants another kind of login than a password" : "it wants a login");
  }

  await send(VERSION, CONNECT, 0, ...destination, origin.port >> 8, origin.port & 0xff);
  const [replyVersion, reply] = await receive(2);
  if (replyVersion !== VERSION) throw badReply();
  if (reply !== 0) throw refusal(...REFUSALS[reply] ?? [`it answered with code ${reply}`]);
  const [, type] = await receive(2);
  if (type !== IPV4 && type !== IPV6 && type !== DOMAIN) throw badReply();
  const boundAddressSize = type === IPV4 ? 4 : type === IPV6 ? 16 : (await receive(1))[0];
  await receive(boundAddressSize + 2);
}

async function encodeAddress(hostname: string, proxyResolves: boolean): Promise<number[]> {
  const address = ipBytes(hostname) ?? (proxyResolves ? undefined : ipBytes(await lookUpAddress(hostname)));
  if (address === undefined) return [DOMAIN, ...counted(hostname, "host name")];
  return [address.length === 4 ? IPV4 : IPV6, ...address];
}

function counted(text: string, what: string): number[] {
  if (text.length <= 255) return [text.length, ...encodeLatin1(text)];
  throw new ValueError("BAD_PROXY", `Cannot send a ${what} of ${text.length} bytes over SOCKS5: the most is 255`);
}
