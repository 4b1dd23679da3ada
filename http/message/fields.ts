import { ValueError } from "../../errors.ts";
import { show } from "../../internal/show.ts";
import { isLineText, isToken, matchesAt, sameName, sliceTrimmed } from "./syntax.ts";

/** A field's value as a caller gives it. An array repeats the field; `null` and `undefined` leave it out. */
export type FieldValue = string | number | readonly string[] | null | undefined;

/** What header fields can be made from: a record, pairs, a `Headers` or a `HeaderFields`. */
export type FieldsInit =
  | Iterable<readonly [string, FieldValue] | readonly string[]>
  | Readonly<Record<string, FieldValue>>;

type Inspect = (value: unknown, options: object) => string;

/** Makes fields that stay inside `text` until asked for. `spans` has `count` offsets: start, colon, end. */
export let fieldsWithin: (text: string, spans: number[], count: number) => HeaderFields;
/** The names and values of `fields`, alternating. Whatever is put in must be valid already. */
export let flatFields: (fields: HeaderFields) => string[];

/**
 * The fields of a header, or trailers. Names match in any letter case; order, case and repeats are kept.
 * Values are byte strings, one character a byte.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { HeaderFields } from "netkit";
 *
 * const fields = new HeaderFields({ Accept: "text/html" }).add("accept", "text/plain");
 * assert.equal(fields.get("ACCEPT"), "text/html, text/plain");
 * assert.throws(() => fields.set("X-Name", "a\r\nX-Admin: yes"), { code: "BAD_FIELD_VALUE" });
 * ```
 */
export class HeaderFields implements Iterable<[string, string]> {
  // A parsed header is one string and offsets into it, since a handler reads few of the fields it gets.
  #text = "";
  #spans: number[] | undefined;
  #spanCount = 0;
  #flat: string[] | undefined;

  static {
    fieldsWithin = (text, spans, count) => {
      const fields = new HeaderFields();
      fields.#text = text;
      fields.#spans = spans;
      fields.#spanCount = count;
      return fields;
    };
    flatFields = (fields) => fields.#flatten();
    // What `console.log` calls on every runtime. As a method it would be part of the public declarations.
    Object.defineProperty(this.prototype, Symbol.for("nodejs.util.inspect.custom"), { value: inspectFields });
  }

  /** Copies `init`. Throws `ValueError` for a name that is not a token, or a value that could leave its line. */
  constructor(init?: FieldsInit) {
    if (init === undefined || init === null) return;
    if (init instanceof HeaderFields) this.#flat = init.#flatten().slice();
    else forEachField(init, appendField, this.#flatten());
  }

  /** The number of field lines, counting repeats. */
  get size(): number {
    return this.#spans === undefined ? this.#flatten().length / 2 : this.#spanCount / 3;
  }

  /** The value of `name`, with repeats joined by `", "`. Use `getAll` for `Set-Cookie`. */
  get(name: string): string | undefined {
    let joined: string | undefined;
    for (let at = this.#find(name, 0); at !== -1; at = this.#find(name, at + 1)) {
      joined = joined === undefined ? this.#valueAt(at) : `${joined}, ${this.#valueAt(at)}`;
    }
    return joined;
  }

  /** Every value of `name`, in order. */
  getAll(name: string): string[] {
    const values = [];
    for (let at = this.#find(name, 0); at !== -1; at = this.#find(name, at + 1)) values.push(this.#valueAt(at));
    return values;
  }

  /** Whether there is a field called `name`. */
  has(name: string): boolean {
    return this.#find(name, 0) !== -1;
  }

  /** Replaces every field called `name`, in the place of the first, or else adds it. */
  set(name: string, value: FieldValue): this {
    const lines: string[] = [];
    appendField(lines, name, value);
    const first = this.#find(name, 0);
    this.delete(name);
    const flat = this.#flatten();
    flat.splice(first === -1 ? flat.length : first * 2, 0, ...lines);
    return this;
  }

  /** Adds a field at the end, keeping any others called `name`. */
  add(name: string, value: FieldValue): this {
    const lines: string[] = [];
    appendField(lines, name, value);
    this.#flatten().push(...lines);
    return this;
  }

  /** Removes every field called `name`, and says whether there was one. */
  delete(name: string): boolean {
    if (!this.has(name)) return false;
    this.#flat = this.#flatten().filter((_, i, flat) => !sameName(flat[i - i % 2], name));
    return true;
  }

  /** Yields `[name, value]` for each field line, as it was sent or given. */
  *[Symbol.iterator](): IterableIterator<[string, string]> {
    const flat = this.#flatten();
    for (let i = 0; i < flat.length; i += 2) yield [flat[i], flat[i + 1]];
  }

  #find(name: string, from: number): number {
    const spans = this.#spans;
    if (spans !== undefined) {
      for (let index = from, at = from * 3, end = this.#spanCount; at < end; index++, at += 3) {
        if (spans[at + 1] - spans[at] === name.length && matchesAt(this.#text, spans[at], name)) return index;
      }
      return -1;
    }
    const flat = this.#flatten();
    for (let at = from * 2; at < flat.length; at += 2) if (sameName(flat[at], name)) return at >> 1;
    return -1;
  }

  #valueAt(index: number): string {
    const spans = this.#spans;
    if (spans === undefined) return this.#flatten()[index * 2 + 1];
    return sliceTrimmed(this.#text, spans[index * 3 + 1] + 1, spans[index * 3 + 2]);
  }

  #flatten(): string[] {
    if (this.#flat !== undefined) return this.#flat;
    const flat: string[] = [];
    const spans = this.#spans;
    if (spans !== undefined) {
      for (let i = 0; i < this.#spanCount; i += 3) {
        flat.push(this.#text.slice(spans[i], spans[i + 1]), this.#valueAt(i / 3));
      }
      this.#spans = undefined;
      this.#text = "";
    }
    return this.#flat = flat;
  }
}

/** Calls `visit` with each entry of `init`, whichever form it has. */
export function forEachField<T>(
  init: FieldsInit,
  visit: (context: T, name: string, value: FieldValue) => void,
  context: T,
): void {
  if (typeof init !== "object") throw badFields(init);
  if (!(Symbol.iterator in init)) {
    for (const name of Object.keys(init)) visit(context, name, init[name]);
    return;
  }
  for (const pair of init) {
    if (!Array.isArray(pair) || pair.length !== 2) throw badFields(pair);
    visit(context, pair[0], pair[1]);
  }
}

function inspectFields(this: HeaderFields, _depth: number, options: object, inspect: Inspect): string {
  return `HeaderFields ${inspect([...this], { ...options, depth: 1 })}`;
}

function badFields(found: unknown): ValueError {
  const type = Array.isArray(found) ? `an array of ${found.length}` : `a value of type ${typeof found}`;
  return new ValueError(
    "BAD_FIELDS",
    `Cannot make header fields or trailers from ${type}: expected a record or [name, value] pairs`,
  );
}

/** Checks a field, and adds its lines to `flat`. */
export function appendField(flat: string[], name: string, value: FieldValue): void {
  if (!isToken(name)) {
    throw new ValueError(
      "BAD_FIELD_NAME",
      `Cannot use ${show(name)} as a field name: expected a token such as "X-Name"`,
    );
  }
  if (isLineText(value)) flat.push(name, value);
  else if (Number.isFinite(value)) flat.push(name, String(value));
  else if (Array.isArray(value)) value.forEach((each) => appendField(flat, name, each));
  else if (value !== null && value !== undefined) {
    // The value may be a credential, so the message shows only what is wrong with it.
    const problem = typeof value === "string"
      ? `it holds ${show([...value].find((character) => !isLineText(character)))}; percent-encode line breaks, ` +
        "NUL and characters past U+00FF"
      : `expected a string, not ${show(value)}`;
    throw new ValueError("BAD_FIELD_VALUE", `Cannot use the value of field ${name}: ${problem}`);
  }
}
