// Reads ASN.1 as certificates and keys have it (X.690). Input that is not well formed throws a plain `Error`.

export const OCTET_STRING = 0x04;

const CONSTRUCTED = 0x20;
const INDEFINITE = 0x80;

/** One value. */
export interface Element {
  readonly tag: number;
  /** All of it, with its tag and length. */
  readonly bytes: Uint8Array;
  readonly content: Uint8Array;
}

/** The value that `input` starts with. Some programs write PFX files in BER, so a length may be left open. */
export function readElement(input: Uint8Array): Element {
  const [tag, first] = input;
  const start = first > INDEFINITE ? 2 + first - INDEFINITE : 2;
  let end = start;
  if (first === INDEFINITE) { while (input[end] !== 0) end += readElement(input.subarray(end)).bytes.length; }
  else end += first < INDEFINITE ? first : toNumber(input.subarray(2, start));
  if (!(end <= input.length)) throw new Error("an ASN.1 value is cut short");
  return { tag, bytes: input.subarray(0, first === INDEFINITE ? end + 2 : end), content: input.subarray(start, end) };
}

/** The values inside a sequence, a set or an explicit tag. */
export function childrenOf({ content }: Element): Element[] {
  const children: Element[] = [];
  for (let at = 0; at < content.length; at += children.at(-1)!.bytes.length) {
    children.push(readElement(content.subarray(at)));
  }
  return children;
}

/** The bytes of an octet string, which BER may give in parts. */
export function octetsOf(element: Element): Uint8Array {
  if ((element.tag & CONSTRUCTED) === 0) return element.content;
  return Buffer.concat(childrenOf(element).map(octetsOf));
}

/** An object identifier with dots, such as "2.5.4.3". */
export function oidOf({ content }: Element): string {
  const arcs: number[] = [];
  let arc = 0;
  for (const byte of content) {
    arc = arc * 128 + (byte & 127);
    if (byte >= 128) continue;
    arcs.push(...arcs.length > 0 ? [arc] : arc < 80 ? [Math.floor(arc / 40), arc % 40] : [2, arc - 80]);
    arc = 0;
  }
  return arcs.join(".");
}

/** Reads a number whose most significant byte comes first. */
export function toNumber(bytes: Uint8Array): number {
  return bytes.reduce((sum, byte) => sum * 256 + byte, 0);
}
