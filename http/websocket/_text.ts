// Strict UTF-8 (RFC 6455, section 8.1). The runtimes' streaming decoders are slow, and need not fail early.
import { concat } from "../../internal/bytes.ts";
import { Fault } from "./_frame.ts";

/** Pieces are joined in batches of this many, so that tiny ones do not take many times their size. */
const PIECES_PER_JOIN = 1024;

let decoder: TextDecoder | undefined;

/** Keeps a byte-order mark, which is part of the message. */
export function decodeStrictly(bytes: Uint8Array): string {
  try {
    return (decoder ??= new TextDecoder("utf-8", { fatal: true, ignoreBOM: true })).decode(bytes);
  } catch (error) {
    // By its name, since in a test runner's sandbox the decoder's TypeError is of another realm.
    throw Object(error).name === "TypeError" ? badText() : error;
  }
}

/** Decodes text that comes in pieces, and throws at the first piece that nothing could make valid. */
export class TextGatherer {
  #joined = "";
  #pieces: string[] = [];
  /** The start of a character whose rest has not come. */
  #partial: Uint8Array | undefined;

  add(piece: Uint8Array): void {
    const bytes = this.#partial === undefined ? piece : concat(this.#partial, piece);
    const end = endOfWholeCharacters(bytes);
    this.#partial = end === bytes.length ? undefined : bytes.slice(end);
    if (this.#partial !== undefined && !canStartCharacter(this.#partial)) throw badText();
    if (this.#pieces.push(decodeStrictly(bytes.subarray(0, end))) < PIECES_PER_JOIN) return;
    this.#joined += this.#pieces.join("");
    this.#pieces = [];
  }

  text(): string {
    if (this.#partial !== undefined) throw badText();
    return this.#joined + this.#pieces.join("");
  }
}

function endOfWholeCharacters(bytes: Uint8Array): number {
  for (let have = 1; have <= 3 && have <= bytes.length; have++) {
    const byte = bytes[bytes.length - have];
    if (byte < 0x80) break;
    if (byte >= 0xc0) return have < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? bytes.length - have : bytes.length;
  }
  return bytes.length;
}

/** The first two bytes rule out overlong forms, surrogates and anything past U+10FFFF (RFC 3629, section 4). */
function canStartCharacter(partial: Uint8Array): boolean {
  const lead = partial[0];
  if (lead < 0xc2 || lead > 0xf4) return false;
  const least = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const most = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  return partial.length === 1 || (partial[1] >= least && partial[1] <= most);
}

function badText(): Fault {
  return new Fault("BAD_UTF8", "text is not valid UTF-8");
}
