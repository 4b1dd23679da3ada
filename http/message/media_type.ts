import { sliceTrimmed } from "./syntax.ts";

/** A value such as `text/html; charset=utf-8`, or `form-data; name="a"`. */
export interface MediaType {
  /** What stands before the first semicolon, in lower case. */
  type: string;
  /** The values, unquoted, by their names in lower case. The first of a repeated name wins. */
  parameters: Map<string, string>;
}

/** Reads a `Content-Type` (RFC 9110, section 8.3.1) or a `Content-Disposition`. What it cannot read, it skips. */
export function parseMediaType(value: string): MediaType {
  const parameters = new Map<string, string>();
  let at = find(value, ";", 0);
  const type = sliceTrimmed(value, 0, at).toLowerCase();
  while (at < value.length) {
    const start = at + 1;
    at = find(value, ";=", start);
    if (value[at] !== "=") continue;
    const name = sliceTrimmed(value, start, at).toLowerCase();
    const open = skipBlanks(value, at + 1);
    let text: string;
    if (value[open] === '"') {
      const isName = (name === "name" || name === "filename") && !parameters.has(name);
      const quoted = isName ? readName(value, open + 1) : readQuoted(value, open + 1);
      text = quoted.text;
      at = find(value, ";", quoted.end);
    } else {
      at = find(value, ";", open);
      text = sliceTrimmed(value, open, at);
    }
    if (name !== "" && !parameters.has(name)) parameters.set(name, text);
  }
  return { type, parameters };
}

/**
 * Browsers leave the backslashes in a file name as they are, and other senders escape with them. So a backslash
 * escapes only a quote or a backslash, and only if the string then ends where a parameter can end.
 */
function readQuoted(value: string, start: number): { text: string; end: number } {
  let end = start;
  while (end < value.length && value[end] !== '"') end += value[end] === "\\" ? 2 : 1;
  if (end < value.length && (value[skipBlanks(value, end + 1)] ?? ";") === ";") {
    return { text: value.slice(start, end).replace(/\\(["\\])/g, "$1"), end };
  }
  end = find(value, '"', start);
  return { text: value.slice(start, end), end };
}

/** Forms built by hand leave the quotes in a name bare, so the name runs to the first that ends the parameter. */
function readName(value: string, start: number): { text: string; end: number } {
  const quoted = readQuoted(value, start);
  // A closing quote, or else the opening one of another parameter.
  const stop = /"[ \t]*(?:$|;[ \t]*(?:[\w*-]+[ \t]*)?(?:[=;]|$))|;[ \t]*[\w*-]+="/g;
  stop.lastIndex = quoted.end;
  const end = stop.exec(value)?.index ?? value.length;
  return end > quoted.end && value[end] === '"' ? { text: value.slice(start, end), end } : quoted;
}

/** The index of the first of `characters` at `from` or later, or the length. */
function find(text: string, characters: string, from: number): number {
  while (from < text.length && !characters.includes(text[from])) from++;
  return from;
}

function skipBlanks(text: string, from: number): number {
  while (text[from] === " " || text[from] === "\t") from++;
  return from;
}
