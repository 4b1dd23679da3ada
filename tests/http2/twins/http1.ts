// What both gateways need of HTTP/1.1, as byte strings.

export const isHopByHop = (name) => /^(connection|keep-alive|transfer-encoding)$/i.test(name);

/** Names get the letter case that they usually have. */
export function formatFields(fields) {
  const usual = (name) => name === "etag" ? "ETag" : name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
  return `${fields.map(([name, value]) => `${usual(name)}: ${value}\r\n`).join("")}\r\n`;
}

export const chunk = (text) => text === "" ? "" : `${text.length.toString(16)}\r\n${text}\r\n`;
export const lastChunk = (trailers) => `0\r\n${formatFields(trailers)}`;

/** The pieces of the body that follows `head`, as they come. Its trailers are added to `trailers`. */
export async function* bodyAfter(head, wire, trailers) {
  async function* upTo(left) {
    while (left > 0 && await wire.hasMore()) {
      const piece = await wire.take(Math.min(left, wire.pending.length));
      left -= piece.length;
      yield piece;
    }
    if (left > 0 && (left !== Infinity || wire.error)) throw new Error("The body was cut short");
  }
  if (head.get("transfer-encoding") === undefined) {
    return yield* upTo(Number(head.get("content-length") ?? (head.status === undefined ? 0 : Infinity)));
  }
  for (let size; (size = parseInt(await wire.through("\r\n"), 16)) !== 0; await wire.take(2)) {
    if (Number.isNaN(size)) throw new Error("Not a chunk");
    yield* upTo(size);
  }
  for (let line; (line = await wire.through("\r\n")) !== "\r\n";) trailers.push(line.trim().split(": "));
}
