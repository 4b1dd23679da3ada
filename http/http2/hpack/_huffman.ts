// The Huffman code of RFC 7541, appendix B. It is canonical: codes count up by length and then by symbol, so their
// lengths alone define it.
import { decodeLatin1 } from "../../../internal/host/text.ts";
import { COMPRESSION_ERROR } from "../_protocol.ts";
import { Violation } from "../_violation.ts";

/** The length in bits of each byte's code and then of EOS, as a digit in base 36. */
const LENGTHS = "dnsssssssoussussssssssusssssssss6aacd68baa8b8666555666666678f6cad67777777777777777777777878djde6" +
  "f56565666577666567655677777fbedskmkkmmmnmnnnnnonoomnonnnnlmnmnnomlkmmnnlnmmolmnnllmlnmnnkmmmnmmn" +
  "qqkjmnmpqqqrrqopjlqrrqrollqqsrrrkoklmllnmmppooqnqrqqrrrrrsrrrrrqu";
const EOS = 256;
const LONGEST = 30;
/** Up to this length, text is quicker to make in script than through a decoder. */
const SHORT_TEXT = 12;

class Code {
  readonly lengths = Uint8Array.from(LENGTHS, (digit) => parseInt(digit, 36));
  readonly codes = new Int32Array(EOS + 1);
  /** The symbols in the order of their codes, and how many codes each length has. */
  readonly symbols: number[] = [];
  readonly counts = new Uint8Array(LONGEST + 1);
  /** For the next 8 bits of input, the symbol and length of the code they begin with, or 0 if that is longer. */
  readonly shortCodes = new Uint16Array(256);
  /** Where all but long strings are decoded. */
  readonly scratch = new Uint8Array(4096);

  constructor() {
    for (let length = 1, code = 0; length <= LONGEST; length++, code *= 2) {
      for (let symbol = 0; symbol <= EOS; symbol++) {
        if (this.lengths[symbol] !== length) continue;
        if (length <= 8) this.shortCodes.fill(symbol << 4 | length, code << 8 - length, code + 1 << 8 - length);
        this.codes[symbol] = code++;
        this.symbols.push(symbol);
        this.counts[length]++;
      }
    }
  }
}

let built: Code | undefined;

/** The number of bytes that a byte string takes once it is coded. */
export function huffmanSize(text: string): number {
  const { lengths } = built ??= new Code();
  let bits = 7;
  for (let i = 0; i < text.length; i++) bits += lengths[text.charCodeAt(i)];
  return Math.floor(bits / 8);
}

/** Codes a byte string into `target` at `at`, where it must fit. */
export function writeHuffman(text: string, target: Uint8Array, at: number): void {
  const { lengths, codes } = built ??= new Code();
  let pending = 0;
  let bits = 0;
  for (let i = 0; i < text.length; i++) {
    const symbol = text.charCodeAt(i);
    // A long code goes in two steps, since it may not fit in 32 bits beside those that are pending.
    for (let left = lengths[symbol]; left > 0;) {
      const step = Math.min(left, 24);
      left -= step;
      pending = pending << step | codes[symbol] >> left & (1 << step) - 1;
      for (bits += step; bits >= 8;) target[at++] = pending >> (bits -= 8);
    }
  }
  if (bits > 0) target[at] = pending << 8 - bits | 0xff >> bits;
}

/** Decodes the bytes from `start` to `end` to a byte string. */
export function readHuffman(bytes: Uint8Array, start: number, end: number): string {
  const { shortCodes, counts, symbols, scratch } = built ??= new Code();
  const bits = (end - start) * 8;
  const output = bits <= scratch.length * 5 ? scratch : new Uint8Array(Math.ceil(bits / 5));
  let size = 0;
  for (let bit = 0; bit < bits;) {
    const at = start + (bit >> 3);
    const next = (bytes[at] << 8 | (at + 1 < end ? bytes[at + 1] : 0xff)) >> 8 - (bit & 7) & 0xff;
    const short = shortCodes[next];
    let symbol = short >> 4;
    if (short !== 0) bit += short & 15;
    else if (next === 0xff && bits - bit < 8) break; // The padding (section 5.2).
    else {
      // `rank` is how far the bits so far lie past the first code of their length.
      let rank = 0;
      let shorter = 0;
      for (let length = 0; rank >= counts[length] && bit <= bits; length++, bit++) {
        shorter += counts[length];
        rank = (rank - counts[length]) * 2 + (bytes[start + (bit >> 3)] >> 7 - (bit & 7) & 1);
      }
      symbol = symbols[shorter + rank];
    }
    if (bit > bits || symbol === EOS) throw new Violation(COMPRESSION_ERROR, "a Huffman code with a bad ending");
    output[size++] = symbol;
  }
  return readPlain(output, 0, size);
}

/** Makes a byte string of bytes that are not coded. */
export function readPlain(bytes: Uint8Array, start: number, end: number): string {
  if (end - start > SHORT_TEXT) return decodeLatin1(bytes, start, end);
  let text = "";
  while (start < end) text += String.fromCharCode(bytes[start++]);
  return text;
}
