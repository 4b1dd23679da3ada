import { ValueError } from "../../errors.ts";
import { asBytes } from "../../internal/data.ts";
import { absolutePath, baseName, readableFileSize } from "../../internal/host/files.ts";
import { show } from "../../internal/show.ts";
import { mimeTypeOf } from "../message/file_types.ts";
import { type Part, partsByForm } from "./parts.ts";

/** The content of a part. Text is sent as UTF-8, with its line breaks as they are. */
export type MultipartContent = string | Uint8Array | ArrayBuffer | Blob;

/** Values by field name, as a record or as pairs. Pairs may repeat a name. */
export type MultipartEntries<T = MultipartContent> = Readonly<Record<string, T>> | Iterable<readonly [string, T]>;

/**
 * A `multipart/form-data` body: fields and files, in order. It can be sent any number of times.
 *
 * @example
 * ```ts no-run
 * import { MultipartData, postContent } from "netkit";
 * const data = new MultipartData({ title: "Holiday" })
 *   .add("notes", "# Day 1", "notes.md")
 *   .addFiles({ video: "beach.mp4" });
 * console.log(await postContent("https://example.com/upload", data));
 * ```
 */
export class MultipartData {
  readonly #parts: Part[] = [];

  /** Starts with `entries`, if given. */
  constructor(entries?: MultipartEntries) {
    partsByForm.set(this, this.#parts);
    if (entries !== undefined) this.add(entries);
  }

  /**
   * Adds a field, or with a `filename` a file. A `Blob` is always a file, and brings its own name and type. A file's
   * type otherwise follows from its extension. Bytes are copied.
   *
   * @throws {ValueError} if `name`, `filename` or `contentType` holds a line break.
   */
  add(name: string, content: MultipartContent, filename?: string, contentType?: string): this;
  /** Adds each of `entries`, or none if one is refused. */
  add(entries: MultipartEntries): this;
  add(first: string | MultipartEntries, content?: MultipartContent, filename?: string, contentType?: string): this {
    return this.#append(makeParts(first, content, filename, contentType));
  }

  /** Like `add`, but replaces every part called `name`, in the place of the first. */
  set(name: string, content: MultipartContent, filename?: string, contentType?: string): this;
  /** Replaces the parts that have the names in `entries`. */
  set(entries: MultipartEntries): this;
  set(first: string | MultipartEntries, content?: MultipartContent, filename?: string, contentType?: string): this {
    const byName = new Map<string, Part[]>();
    for (const part of makeParts(first, content, filename, contentType)) {
      if (!byName.get(part.name)?.push(part)) byName.set(part.name, [part]);
    }
    const inPlace = this.#parts.splice(0).flatMap((old) => byName.get(old.name)?.splice(0) ?? old);
    return this.#append(inPlace.concat([...byName.values()].flat()));
  }

  /**
   * Adds files by their paths, each with its base name and the type of its extension. They are streamed from disk when
   * sent, and must then still have the same size.
   *
   * @throws {OsError} at once if a file cannot be read. None is then added.
   */
  addFiles(entries: MultipartEntries<string | URL>): this {
    return this.#append(
      pairsOf(entries).map(([name, file]) => {
        const path = absolutePath(file);
        return makePart(name, { path, size: readableFileSize(path) }, baseName(path), undefined);
      }),
    );
  }

  #append(parts: Part[]): this {
    for (const part of parts) this.#parts.push(part);
    return this;
  }
}

/** The reverse of `multipartParts`. */
export function multipartFromParts(parts: readonly Part[]): MultipartData {
  const data = new MultipartData();
  for (const part of parts) partsByForm.get(data)?.push(part);
  return data;
}

function makeParts(first: string | MultipartEntries, content: unknown, filename?: string, type?: string): Part[] {
  const entries = typeof first === "string" ? [[first, content] as const] : pairsOf(first);
  return entries.map(([name, value]) => {
    if (!(value instanceof Blob)) return makePart(name, copyContent(name, value), filename, type);
    // The name of a Bun.file() is its whole path, which is none of the server's business.
    const ownName = (value as Partial<File>).name?.split("/").pop() ?? "blob";
    return makePart(name, value, filename ?? ownName, type ?? (value.type || undefined));
  });
}

function makePart(name: string, content: Part["content"], filename?: string | null, type?: string | null): Part {
  filename ??= undefined;
  checkLine("name", name);
  if (filename !== undefined) checkLine("file name", filename);
  const contentType = type || (filename === undefined ? undefined : mimeTypeOf(filename));
  if (contentType !== undefined) checkLine("content type", contentType);
  return { name, filename, contentType, content };
}

function checkLine(what: string, text: unknown): void {
  if (typeof text === "string" && !/[\0\r\n]/.test(text)) return;
  throw new ValueError("BAD_PART", `Cannot use ${show(text)} as a part's ${what}: expected text without CR, LF or NUL`);
}

function copyContent(name: string, content: unknown): string | Uint8Array {
  if (typeof content === "string") return content;
  const bytes = asBytes(content);
  if (bytes !== undefined) return new Uint8Array(bytes);
  throw new ValueError(
    "BAD_PART",
    `Cannot use ${show(content)} as the content of part ${show(name)}: expected a string, bytes or a Blob`,
  );
}

function pairsOf<T>(entries: MultipartEntries<T>): (readonly [string, T])[] {
  const refuse = (found: unknown) =>
    new ValueError("BAD_PART", `Cannot make parts from ${show(found)}: expected a record or [name, value] pairs`);
  if (typeof entries !== "object" || entries === null) throw refuse(entries);
  if (!(Symbol.iterator in entries)) {
    // A Blob, a promise or another MultipartData would otherwise pass for an empty record.
    const isRecord = Object.getPrototypeOf(Object.getPrototypeOf(entries) ?? Object.prototype) === null;
    if (!isRecord && Object.keys(entries).length === 0) throw refuse(entries);
    return Object.entries(entries);
  }
  return Array.from(entries, (pair) => {
    if (!Array.isArray(pair) || pair.length !== 2) throw refuse(pair);
    return pair;
  });
}
