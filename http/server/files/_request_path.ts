import { isPlainName } from "../../../internal/host/served_file.ts";
import { escapeHighBytes } from "../../message/percent.ts";

/** A URL's path as the names of folders and a file. */
export interface NamedPath {
  readonly names: readonly string[];
  readonly endsInSlash: boolean;
}

/**
 * Splits a request's path and then decodes it, or gives `undefined` unless every segment is a plain name. Dots and
 * doubled slashes are refused, not tidied: code in front that guards "/private" must not be passed by "/./private".
 */
export function readPath(path: string): NamedPath | undefined {
  if (path[0] !== "/") return undefined;
  const segments = path.slice(1).split("/");
  const endsInSlash = segments.at(-1) === "";
  if (endsInSlash) segments.pop();
  try {
    const names = segments.map((segment) => decodeURIComponent(escapeHighBytes(segment)));
    return names.every(isPlainName) ? { names, endsInSlash } : undefined;
  } catch {
    return undefined; // A stray "%", or bytes that are not UTF-8.
  }
}

/** Where a folder's URL leads. It is built from plain names, so no browser can read a host into it. */
export function folderLocation(names: readonly string[], target: string): string {
  const query = target.includes("?") ? escapeHighBytes(target.slice(target.indexOf("?"))) : "";
  return `/${names.map((name) => `${encodeURIComponent(name)}/`).join("")}${query}`;
}
