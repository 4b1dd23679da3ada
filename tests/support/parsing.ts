import assert from "node:assert/strict";
import { HttpParser, NetkitError } from "../../mod.ts";
import { toBytes, toText } from "./wire.ts";

/**
 * Feeds `pieces`, byte strings, to a parser and then ends its input. Gives `{ messages, error }`: the whole messages as
 * plain values, and the fault that stopped it, as its status (for a request) and code.
 */
export function parse(kind, pieces, { limits, method = "GET" } = {}) {
  const parser = new HttpParser(kind, { limits });
  parser.requestMethod = method;
  const messages = [];
  let message;
  const drain = () => {
    for (let event; (event = parser.next());) {
      if (event.type === "header") message = { ...event.header, fields: [...event.header.fields], body: "" };
      else if (event.type === "data") message.body += toText(event.data);
      else messages.push({ ...message, extensions: event.metadata.extensions, trailers: [...event.metadata.trailers] });
    }
  };
  try {
    for (const piece of pieces) {
      const bytes = toBytes(piece);
      parser.push(bytes);
      drain();
      bytes.fill(0); // The parser must have copied whatever it still needs.
    }
    parser.end();
    drain();
    return { messages, error: undefined };
  } catch (error) {
    if (!(error instanceof NetkitError)) throw error;
    if (kind === "Response") assert.notEqual(error.name, "HttpError");
    return { messages, error: error.status === undefined ? error.code : `${error.status} ${error.code}` };
  }
}

/** Parses `text` whole, and checks that it gives the same byte by byte and, if it is short, at every split in two. */
export function parseEveryWay(kind, text, options) {
  const whole = parse(kind, [text], options);
  assert.deepEqual(parse(kind, text, options), whole, "byte by byte");
  for (let at = 1; text.length < 300 && at < text.length; at++) {
    assert.deepEqual(parse(kind, [text.slice(0, at), text.slice(at)], options), whole, `split at ${at}`);
  }
  return whole;
}

/** Cuts `text` into pieces of the given sizes, which repeat. */
export function cut(text, sizes) {
  const pieces = [];
  for (let at = 0; at < text.length; at += pieces.at(-1).length) {
    pieces.push(text.slice(at, at + sizes[pieces.length % sizes.length]));
  }
  return pieces;
}

/** Asserts that `actual` has the properties of `expected`. */
export function assertHas(actual, expected) {
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, actual?.[name]])), expected);
}
