// The parts of a form, as the client sees them. It does not import MultipartData, so a bundle that makes none has none.

/** A part as plain data, which a structured clone keeps. */
export interface Part {
  readonly name: string;
  readonly filename: string | undefined;
  readonly contentType: string | undefined;
  readonly content: string | Uint8Array | Blob | DiskFile;
}

/** A file to be read when it is sent, and the size it had when it was added. */
export interface DiskFile {
  readonly path: string;
  readonly size: number;
}

/** A `MultipartData`, by as much of its shape as tells it from other bodies. */
interface OwnForm {
  addFiles(entries: never): unknown;
}

export type Form = OwnForm | FormData;

/** The parts of every `MultipartData`. */
export const partsByForm: WeakMap<object, Part[]> = /* @__PURE__ */ new WeakMap();

export function isForm(value: unknown): value is Form {
  // Told by its tag, since touching the global FormData makes Node load all of fetch.
  return partsByForm.has(value as object) || Object.prototype.toString.call(value) === "[object FormData]";
}

/** The parts as they are now. Those of a `FormData` get CRLF line breaks, as `fetch` and browsers send them. */
export function multipartParts(data: Form): Part[] {
  const own = partsByForm.get(data);
  if (own !== undefined) return own.slice();
  const crlf = (text: string) => text.replace(/\r\n?|\n/g, "\r\n");
  return Array.from(data as FormData, ([name, value]): Part => {
    if (typeof value === "string") {
      return { name: crlf(name), filename: undefined, contentType: undefined, content: crlf(value) };
    }
    const contentType = value.type || "application/octet-stream";
    return { name: crlf(name), filename: value.name ?? "blob", contentType, content: value };
  });
}
