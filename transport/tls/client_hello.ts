// Looks at a client's first bytes, before a runtime's TLS gets them (RFC 8446, sections 4.1.2 and 5.1).

import { concat } from "../../internal/bytes.ts";
import { endedInHandshake } from "../errors.ts";
import type { Socket } from "../types.ts";
import { toNumber } from "./der.ts";

const HANDSHAKE_RECORD = 22;
const RECORD_HEADER = 5;
const MESSAGE_HEADER = 4;
const SERVER_NAME = 0;

/** Real ones take 2 KB. Past either bound the search for a name ends, and the runtime judges the rest. */
const MAX_BYTES = 32 * 1024;
const MAX_READS = 1024;

export interface ClientHello {
  /** All that was read from the socket. */
  readonly bytes: Uint8Array;
  readonly serverName: string | undefined;
}

/** Reads the start of a handshake, and if `wantsName` as far as its SNI. Throws if the client does not speak TLS. */
export async function readClientHello(socket: Socket, wantsName: boolean): Promise<ClientHello> {
  let bytes = await readMore(socket);
  if (bytes[0] !== HANDSHAKE_RECORD) {
    const isHttp = /^[A-Z-]+( |$)/.test(String.fromCharCode(...bytes.subarray(0, 20)));
    throw new Error(isHttp ? "it sent plain HTTP to an HTTPS port; use https:// in the URL" : "it does not speak TLS");
  }
  let message: Uint8Array = new Uint8Array(0);
  for (let at = 0, reads = 1; wantsName && at < MAX_BYTES && reads < MAX_READS;) {
    const end = at + RECORD_HEADER + toNumber(bytes.subarray(at + 3, at + RECORD_HEADER));
    if (end > bytes.length) {
      bytes = concat(bytes, await readMore(socket));
      reads++;
      continue;
    }
    if (bytes[at] !== HANDSHAKE_RECORD) break;
    message = concat(message, bytes.subarray(at + RECORD_HEADER, at = end));
    if (message.length >= MESSAGE_HEADER + toNumber(message.subarray(1, MESSAGE_HEADER))) {
      return { bytes, serverName: serverNameIn(message) };
    }
  }
  return { bytes, serverName: undefined };
}

async function readMore(socket: Socket): Promise<Uint8Array> {
  const chunk = await socket.read();
  if (chunk === null) throw endedInHandshake();
  return chunk;
}

/** RFC 6066, section 3. What is malformed gives no name or a wrong one, and then fails the handshake. */
function serverNameIn(hello: Uint8Array): string | undefined {
  let at = MESSAGE_HEADER + 2 + 32; // The version and the random bytes.
  const number = (size: number) => toNumber(hello.subarray(at, at += size));
  const vector = (lengthSize: number) => {
    const length = number(lengthSize);
    return hello.subarray(at, at += length);
  };
  for (const lengthSize of [1, 2, 1]) vector(lengthSize); // The session, the ciphers and the compressions.
  for (at += 2; at < hello.length;) {
    const [type, extension] = [number(2), vector(2)];
    // The list's length, the name's type and its length come first.
    if (type === SERVER_NAME) return String.fromCharCode(...extension.subarray(5, 5 + 255));
  }
  return undefined;
}
