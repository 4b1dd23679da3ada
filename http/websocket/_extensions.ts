// Agreeing on permessage-deflate (RFC 7692, section 7.1), the one extension that netkit speaks.
import { show } from "../../internal/show.ts";
import { sliceTrimmed } from "../message/syntax.ts";
import type { CompressSettings } from "./_settings.ts";

const NAME = "permessage-deflate";
const SERVER_FORGETS = "server_no_context_takeover";
const CLIENT_FORGETS = "client_no_context_takeover";
const SERVER_BITS = "server_max_window_bits";
const CLIENT_BITS = "client_max_window_bits";
const WINDOW_BITS = /^(?:[89]|1[0-5])$/;
const LARGEST_WINDOW_BITS = 15;

/** How one side compresses, and what it must expect of the other. */
export interface Agreement {
  /** The server's `Sec-WebSocket-Extensions`. */
  readonly answer: string;
  readonly minSize: number;
  /** How far back this side's messages may refer, as a power of two. */
  readonly windowBits: number;
  /** Whether this side's messages refer to its earlier ones. */
  readonly keepsContext: boolean;
  readonly peerKeepsContext: boolean;
}

/** A parameter with no value has `""`. */
type Terms = Map<string, string>;

/** The client's `Sec-WebSocket-Extensions`. */
export function makeOffer({ contextTakeover }: CompressSettings): string {
  return [NAME, ...(contextTakeover ? [] : [SERVER_FORGETS, CLIENT_FORGETS]), CLIENT_BITS].join("; ");
}

/** Takes the first offer that is well formed. The others are declined, which leaves the handshake standing. */
export function acceptOffer(offers: string | undefined, wanted: CompressSettings): Agreement | undefined {
  for (const offer of splitList(offers ?? "")) {
    const parameters = readDeflate(offer);
    if (parameters === undefined) continue;
    const keepsContext = wanted.contextTakeover && !parameters.has(SERVER_FORGETS);
    const peerKeepsContext = wanted.contextTakeover && !parameters.has(CLIENT_FORGETS);
    const bits = parameters.get(SERVER_BITS);
    const flags = [NAME, !keepsContext && SERVER_FORGETS, !peerKeepsContext && CLIENT_FORGETS];
    const answer = [...flags, bits && `${SERVER_BITS}=${bits}`].filter(Boolean).join("; ");
    const windowBits = Number(bits ?? LARGEST_WINDOW_BITS);
    return { answer, minSize: wanted.minSize, windowBits, keepsContext, peerKeepsContext };
  }
  return undefined;
}

/** Reads the answer to `makeOffer`, or to no offer if nothing is `wanted`. Throws what `fault` makes of a bad one. */
export function readAnswer(
  answer: string | undefined,
  wanted: CompressSettings | undefined,
  fault: (problem: string) => Error,
): Agreement | undefined {
  if (!answer) return undefined;
  if (wanted === undefined) throw fault(`names the extension ${show(answer)}, which was not offered`);
  const extensions = splitList(answer);
  const parameters = extensions.length === 1 ? readDeflate(extensions[0]) : undefined;
  if (parameters === undefined || parameters.get(CLIENT_BITS) === "") {
    throw fault(`names the extension ${show(answer)}, which is no valid answer to an offer of ${NAME}`);
  }
  return {
    answer,
    minSize: wanted.minSize,
    windowBits: Number(parameters.get(CLIENT_BITS) ?? LARGEST_WINDOW_BITS),
    keepsContext: wanted.contextTakeover && !parameters.has(CLIENT_FORGETS),
    // A server that overlooks the request to forget can still be understood.
    peerKeepsContext: !parameters.has(SERVER_FORGETS),
  };
}

/** Splits at the commas that are outside quotes, and drops empty members (RFC 9110, section 5.6.1). */
function splitList(list: string): string[] {
  const members = [];
  let [start, isQuoted] = [0, false];
  for (let at = 0; at < list.length; at++) {
    if (list[at] === '"') isQuoted = !isQuoted;
    else if (isQuoted) at += list[at] === "\\" ? 1 : 0;
    else if (list[at] === ",") {
      members.push(sliceTrimmed(list, start, at));
      start = at + 1;
    }
  }
  return [...members, sliceTrimmed(list, start)].filter((member) => member !== "");
}

/** Gives `undefined` for another extension, or for a parameter that is unknown, repeated or has a wrong value. */
function readDeflate(extension: string): Terms | undefined {
  const [name, ...rest] = extension.split(";");
  if (sliceTrimmed(name) !== NAME) return undefined;
  const parameters: Terms = new Map();
  for (const parameter of rest) {
    const equals = parameter.indexOf("=");
    const key = sliceTrimmed(parameter, 0, equals === -1 ? parameter.length : equals);
    const value = equals === -1 ? undefined : unquote(sliceTrimmed(parameter, equals + 1));
    if (parameters.has(key) || !isValid(key, value)) return undefined;
    parameters.set(key, value ?? "");
  }
  return parameters;
}

function isValid(key: string, value: string | undefined): boolean {
  if (value === undefined) return key === SERVER_FORGETS || key === CLIENT_FORGETS || key === CLIENT_BITS;
  return (key === SERVER_BITS || key === CLIENT_BITS) && WINDOW_BITS.test(value);
}

/** RFC 6455, section 9.1. */
function unquote(value: string): string {
  return value.startsWith('"') && value.endsWith('"') ? value.slice(1, -1).replace(/\\(.)/g, "$1") : value;
}
