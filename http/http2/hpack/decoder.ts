// Header blocks to fields (RFC 7541). No I/O.
import { COMPRESSION_ERROR } from "../_protocol.ts";
import { Violation } from "../_violation.ts";
import { readHuffman, readPlain } from "./_huffman.ts";
import { STATIC_ENTRIES, staticTable, TABLE_SIZE } from "./_static_table.ts";
import { ENTRY_OVERHEAD, Field, roleOf } from "./field.ts";

export class HpackDecoder {
  readonly #static = staticTable();
  /** The oldest first. */
  readonly #entries: Field[] = [];
  #size = 0;
  #capacity = TABLE_SIZE;
  #at = 0;
  #end = 0;

  /**
   * Decodes one whole block. An indexed field is the table's own entry, so the result takes memory in proportion to
   * the block, however far it expands. Throws a `Violation`, after which the decoder is of no use.
   */
  decode(bytes: Uint8Array, start: number, end: number): Field[] {
    const fields: Field[] = [];
    this.#at = start;
    this.#end = end;
    while (this.#at < end) {
      const first = bytes[this.#at];
      if (first >= 0x80) fields.push(this.#entry(this.#integer(bytes, 0x7f)));
      else if (first >= 0x40) fields.push(this.#insert(this.#literal(bytes, 0x3f)));
      else if (first < 0x20) fields.push(this.#literal(bytes, 0x0f));
      else {
        this.#capacity = this.#integer(bytes, 0x1f);
        if (this.#capacity > TABLE_SIZE || fields.length > 0) throw broken("a table size that is too large or late");
        this.#evict();
      }
    }
    return fields;
  }

  #entry(index: number): Field {
    const entries = this.#entries;
    if (index === 0 || index > STATIC_ENTRIES + entries.length) throw broken(`the unknown index ${index}`);
    return index <= STATIC_ENTRIES ? this.#static[index - 1] : entries[entries.length + STATIC_ENTRIES - index];
  }

  #literal(bytes: Uint8Array, mask: number): Field {
    const index = this.#integer(bytes, mask);
    if (index !== 0) {
      const { name, role } = this.#entry(index);
      return new Field(name, this.#string(bytes), role);
    }
    const name = this.#string(bytes);
    return new Field(name, this.#string(bytes), roleOf(name));
  }

  #insert(field: Field): Field {
    this.#entries.push(field);
    this.#size += field.name.length + field.value.length + ENTRY_OVERHEAD;
    this.#evict();
    return field;
  }

  #evict(): void {
    while (this.#size > this.#capacity) {
      const { name, value } = this.#entries.shift()!;
      this.#size -= name.length + value.length + ENTRY_OVERHEAD;
    }
  }

  /** Section 5.1. Five bytes after the prefix hold more than any size or index can be. */
  #integer(bytes: Uint8Array, mask: number): number {
    if (this.#at < this.#end) {
      let value = bytes[this.#at++] & mask;
      if (value < mask) return value;
      for (let scale = 1; this.#at < this.#end && scale <= 2 ** 28; scale *= 128) {
        const byte = bytes[this.#at++];
        value += (byte & 0x7f) * scale;
        if (byte < 0x80) return value;
      }
    }
    throw broken("a number that does not end");
  }

  #string(bytes: Uint8Array): string {
    const first = this.#at;
    const size = this.#integer(bytes, 0x7f);
    const start = this.#at;
    if (size > this.#end - start) throw broken("a string that does not end");
    this.#at += size;
    return bytes[first] >= 0x80 ? readHuffman(bytes, start, this.#at) : readPlain(bytes, start, this.#at);
  }
}

function broken(problem: string): Violation {
  return new Violation(COMPRESSION_ERROR, `a header block with ${problem}`);
}
