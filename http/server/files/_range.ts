import { listMembers } from "../../message/syntax.ts";

/** Bytes of a file, from `start` up to but not including `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/**
 * The part of `size` bytes that a `Range` value asks for (RFC 9110, section 14.1.2). Gives `undefined`, for the whole,
 * where the field is to be ignored: it is malformed, has another unit, or holds several ranges.
 */
export function parseRange(value: string, size: number): Span | "unsatisfiable" | undefined {
  if (!/^bytes=/i.test(value)) return undefined;
  const ranges = listMembers(value.slice("bytes=".length));
  const [, first, last] = (ranges.length === 1 && /^(\d*)-(\d*)$/.exec(ranges[0])) || ["", "", ""];
  if (first !== "") {
    // A number too long to be exact still lies past the end of any file.
    const [start, end] = [Number(first), last === "" ? Infinity : Number(last) + 1];
    if (start >= size) return "unsatisfiable";
    return end > start ? { start, end: Math.min(end, size) } : undefined;
  }
  if (last === "") return undefined;
  if (Number(last) === 0) return "unsatisfiable";
  // Content-Range has no way to describe the end of an empty file.
  return size === 0 ? undefined : { start: Math.max(0, size - Number(last)), end: size };
}
