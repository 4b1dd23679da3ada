/** Cuts `s` at each CR, LF and CRLF, which stay on their lines if `keepEol`. A final one leaves an empty last line. */
export function splitLines(s: string, keepEol = false): string[] {
  return keepEol || s.includes("\r") ? [...splitLinesIter(s, keepEol)] : s.split("\n");
}

/** Yields the lines of {@link splitLines}, lazily. */
export function* splitLinesIter(s: string, keepEol = false): IterableIterator<string> {
  let start = 0;
  for (let end; (end = lineEnd(s, start)) < s.length;) {
    const next = nextLine(s, end);
    yield s.slice(start, keepEol ? next : end);
    start = next;
  }
  yield s.slice(start);
}

/** How many lines {@link splitLines} would give: one more than there are line breaks. */
export function countLines(s: string): number {
  let lines = 1;
  for (let end = lineEnd(s, 0); end < s.length; end = lineEnd(s, nextLine(s, end))) lines++;
  return lines;
}

function lineEnd(s: string, index: number): number {
  for (; index < s.length; index++) {
    const code = s.charCodeAt(index);
    if (code === 0x0a || code === 0x0d) break;
  }
  return index;
}

function nextLine(s: string, end: number): number {
  return end + (s[end] === "\r" && s[end + 1] === "\n" ? 2 : 1);
}
