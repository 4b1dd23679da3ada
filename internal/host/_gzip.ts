// The framing of gzip (RFC 1952), which is read here since node:zlib differs between the runtimes on stray bytes.
import type { CompressedInput } from "./_compressed_input.ts";
import { ENGINE_COST, expand, type Pieces, zlib } from "./_zlib_engine.ts";

const HEADER_CRC = 2;
const EXTRA = 4;
const NAME = 8;
const COMMENT = 16;
const RESERVED = 0xe0;

/** Decodes every member. With `lenient`, the input may end once a member's data has, short of its trailer. */
export async function* gzipMembers(input: CompressedInput, lenient: boolean): Pieces {
  do yield* member(input, lenient); while (hasMagic(await input.peek(2)));
}

function hasMagic(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

async function* member(input: CompressedInput, lenient: boolean): Pieces {
  input.charge(ENGINE_COST);
  await skipHeader(input);
  const { crc32 } = zlib();
  let [checksum, length] = [0, 0];
  for await (const piece of expand("createInflateRaw", input)) {
    checksum = crc32(piece, checksum);
    length = (length + piece.length) >>> 0;
    yield piece;
  }
  for (const [name, expected] of [["checksum", checksum], ["length", length]] as const) {
    if (lenient && (await input.peek(4)).length < 4) return input.skipRest();
    if ((await input.take(4)).getUint32(0, true) !== expected) throw input.corrupt(`its ${name} does not match`);
  }
}

/** Section 2.3. */
async function skipHeader(input: CompressedInput): Promise<void> {
  const start = await input.peek(2);
  if (start.length >= 2 && !hasMagic(start)) throw input.corrupt("it does not start as gzip data does");
  const header = await input.take(10);
  const flags = header.getUint8(3);
  if (header.getUint8(2) !== 8 || flags & RESERVED) throw input.corrupt("its header has an unknown method or flag");
  if (flags & EXTRA) await input.skip((await input.take(2)).getUint16(0, true));
  if (flags & NAME) await input.skipString();
  if (flags & COMMENT) await input.skipString();
  if (flags & HEADER_CRC) await input.skip(2);
}
