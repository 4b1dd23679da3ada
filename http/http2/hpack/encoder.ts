// Fields to header blocks (RFC 7541). No I/O.
import { writeLatin1 } from "../../../internal/host/text.ts";
import { huffmanSize, writeHuffman } from "./_huffman.ts";
import { STATIC_ENTRIES, staticTable, TABLE_SIZE } from "./_static_table.ts";
import { ENTRY_OVERHEAD, roleOf } from "./field.ts";

// How a literal is marked (section 6.2).
const INDEXED = 0x40;
const NOT_INDEXED = 0;
const NEVER_INDEXED = 0x10;

/** What is in a table can be guessed by whoever can add fields and see sizes (section 7.1). */
const CREDENTIAL = /authorization|cookie|api-?key|token|secret|password/;
/** These seldom repeat, and would push out those that do. */
const CHANGING = /^(?::path|age|content-length|(?:content-)?(?:range|location)|etag|if-.*|last-modified)$/;
const MOST_NAMES = 512;
const LONGEST_KEPT_NAME = 64;
const USUAL_BLOCK = 16384;

/** All that follows from a field's name. */
export interface Name {
  /** In lower case. */
  readonly text: string;
  readonly role: number;
  /** Its first index in the static table, or 0, and the values that it has there. */
  readonly index: number;
  readonly values: readonly string[];
  readonly marking: number;
}

interface Entry {
  readonly name: string;
  readonly value: string;
  /** Counts the insertions before this one. */
  readonly serial: number;
  /** An older entry with the same value. */
  twin: Entry | undefined;
}

let names: Map<string, Name> | undefined;
/** Every encoder writes here, since a block is made and sent in one go. */
let block: Uint8Array | undefined;

/** Looks up a name in any letter case. */
export function nameOf(given: string): Name {
  let name = (names ??= new Map<string, Name>()).get(given);
  if (name !== undefined) return name;
  const text = given.toLowerCase();
  const index = staticTable().findIndex((field) => field.name === text) + 1;
  const values = staticTable().filter((field) => field.name === text && field.value !== "").map(({ value }) => value);
  const marking = CREDENTIAL.test(text) ? NEVER_INDEXED : CHANGING.test(text) ? NOT_INDEXED : INDEXED;
  name = { text, role: roleOf(text), index, values, marking };
  if (names.size === MOST_NAMES) names.clear();
  if (given.length <= LONGEST_KEPT_NAME) names.set(given, name);
  return name;
}

export class HpackEncoder {
  /** The number of bytes in the block so far. */
  size = 0;

  /** The oldest first. */
  readonly #entries: Entry[] = [];
  readonly #byValue = new Map<string, Entry>();
  #inserted = 0;
  #used = 0;
  #capacity = TABLE_SIZE;
  /** The least that the capacity has been since the last block, if it has changed. */
  #lowest: number | undefined;

  /** Holds the block, until any encoder begins another. */
  get bytes(): Uint8Array {
    return block!;
  }

  /** Follows the peer's SETTINGS_HEADER_TABLE_SIZE. */
  limitTable(limit: number): void {
    const capacity = Math.min(limit, TABLE_SIZE);
    if (capacity === this.#capacity) return;
    this.#capacity = capacity;
    this.#lowest = Math.min(capacity, this.#lowest ?? capacity);
    this.#evict();
  }

  /** Begins a block, which must be sent before the next. */
  begin(): void {
    if (block?.length !== USUAL_BLOCK) block = new Uint8Array(USUAL_BLOCK);
    this.size = 0;
    if (this.#lowest === undefined) return;
    if (this.#lowest < this.#capacity) this.#integer(0x20, 0x1f, this.#lowest); // Section 4.2.
    this.#integer(0x20, 0x1f, this.#capacity);
    this.#lowest = undefined;
  }

  /** Adds a field whose value is a byte string. */
  add(name: Name, value: string): void {
    const { text, values } = name;
    this.#makeRoom(text.length + value.length + 16);
    for (let i = 0; i < values.length; i++) if (values[i] === value) return this.#integer(0x80, 0x7f, name.index + i);
    let { marking } = name;
    if (marking === INDEXED) {
      const twin = this.#byValue.get(value);
      const oldest = this.#inserted - this.#entries.length;
      for (let entry = twin; entry !== undefined && entry.serial >= oldest; entry = entry.twin) {
        if (entry.name === text) return this.#integer(0x80, 0x7f, STATIC_ENTRIES + this.#inserted - entry.serial);
      }
      if (text.length + value.length + ENTRY_OVERHEAD > this.#capacity / 2) marking = NOT_INDEXED;
      else this.#insert({ name: text, value, serial: this.#inserted++, twin });
    }
    this.#integer(marking, marking === INDEXED ? 0x3f : 0x0f, name.index);
    if (name.index === 0) this.#string(text);
    this.#string(value);
  }

  #insert(entry: Entry): void {
    this.#entries.push(entry);
    this.#byValue.set(entry.value, entry);
    this.#used += entry.name.length + entry.value.length + ENTRY_OVERHEAD;
    this.#evict();
  }

  #evict(): void {
    while (this.#used > this.#capacity) {
      const entry = this.#entries.shift()!;
      this.#used -= entry.name.length + entry.value.length + ENTRY_OVERHEAD;
      entry.twin = undefined;
      if (this.#byValue.get(entry.value) === entry) this.#byValue.delete(entry.value);
    }
  }

  #makeRoom(size: number): void {
    const { bytes } = this;
    if (this.size + size > bytes.length) (block = new Uint8Array((this.size + size) * 2)).set(bytes);
  }

  #integer(flags: number, mask: number, value: number): void {
    const { bytes } = this;
    bytes[this.size++] = flags | Math.min(value, mask);
    if (value < mask) return;
    for (value -= mask; value >= 0x80; value >>>= 7) bytes[this.size++] = value | 0x80;
    bytes[this.size++] = value;
  }

  #string(text: string): void {
    // Huffman's shortest code has 5 bits, so it saves nothing on fewer than three characters.
    const size = text.length < 3 ? text.length : Math.min(text.length, huffmanSize(text));
    const isCoded = size < text.length;
    this.#integer(isCoded ? 0x80 : 0, 0x7f, size);
    if (isCoded) writeHuffman(text, this.bytes, this.size);
    else writeLatin1(text, this.bytes, this.size);
    this.size += size;
  }
}
