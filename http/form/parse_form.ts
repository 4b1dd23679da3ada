import { encodeLatin1, encodeUtf8 } from "../../internal/host/text.ts";
import { show } from "../../internal/show.ts";
import { charsetOf, decodeExactly, decodeText, markedCharset } from "../message/charset.ts";
import type { Fault } from "../message/fault.ts";
import type { HeaderFields } from "../message/fields.ts";
import { parseMediaType } from "../message/media_type.ts";
import { percentDecode } from "../message/percent.ts";
import { SPACE } from "../message/syntax.ts";
import { asciiCompatible, CHARSET_FIELD, describePart, dispositionOf, partText } from "./_form_text.ts";
import { DEFAULT_PART_LIMITS, MultipartParser } from "./_multipart_parser.ts";

const MAX_URL_ENCODED_FIELDS = 10_000;
/** A whole form is parsed in one turn of the event loop, and a byte of header costs many times one of content. */
const MAX_HEADER_BYTES = 2 * 1024 * 1024;
const AMPERSAND = 0x26;
const EQUALS = 0x3d;

interface RawPart {
  fields: HeaderFields;
  disposition: Map<string, string>;
  content: Uint8Array;
}

/** Reads a whole URL-encoded or multipart form. Text that is not valid in its charset is a fault. */
export function parseForm(body: Uint8Array, contentType: string | undefined, fault: Fault): FormData {
  const { type, parameters } = parseMediaType(contentType ?? "");
  const charset = charsetOf(contentType);
  if (type === "application/x-www-form-urlencoded") return parseUrlEncoded(body, charset, fault);
  if (type === "multipart/form-data") return parseMultipart(body, parameters.get("boundary"), charset, fault);
  throw fault(
    415,
    "NOT_A_FORM",
    `Cannot read a body ${contentType === undefined ? "without a Content-Type" : `of type ${show(type)}`} as a form: ` +
      "expected application/x-www-form-urlencoded or multipart/form-data",
  );
}

function parseUrlEncoded(body: Uint8Array, declared: string | undefined, fault: Fault): FormData {
  // A body posted from a file starts with whatever mark the editor gave it.
  const isMarked = markedCharset(body) !== undefined;
  const pairs = splitPairs(isMarked ? encodeUtf8(decodeExactly(body, undefined, "the form", fault)) : body, fault);
  const named = pairs.find(([name]) => startOf(name) === CHARSET_FIELD)?.[1];
  const charset = isMarked ? undefined : asciiCompatible((named && startOf(named)) || declared);
  const decode = (encoded: Uint8Array, subject: string) =>
    decodeExactly(percentDecode(encoded, SPACE), charset, subject, fault);
  const form = new FormData();
  for (const [encodedName, value] of pairs) {
    const name = decode(encodedName, `the field name ${show(startOf(encodedName))}`);
    form.append(name, decode(value, `field ${show(name)}`));
  }
  return form;
}

function splitPairs(body: Uint8Array, fault: Fault): [Uint8Array, Uint8Array][] {
  const pairs: [Uint8Array, Uint8Array][] = [];
  for (let at = 0; at < body.length; at++) {
    if (body[at] === AMPERSAND) continue;
    if (pairs.length === MAX_URL_ENCODED_FIELDS) {
      throw fault(413, "TOO_MANY_PARTS", `Cannot read the form: it has more than ${MAX_URL_ENCODED_FIELDS} fields`);
    }
    const [pair] = splitAt(body.subarray(at), AMPERSAND);
    pairs.push(splitAt(pair, EQUALS));
    at += pair.length;
  }
  return pairs;
}

/** What stands before the first `byte`, and after it. */
function splitAt(bytes: Uint8Array, byte: number): [Uint8Array, Uint8Array] {
  const at = bytes.indexOf(byte);
  return at < 0 ? [bytes, bytes.subarray(0, 0)] : [bytes.subarray(0, at), bytes.subarray(at + 1)];
}

/** As much as a message shows, or a charset's label has. */
function startOf(bytes: Uint8Array): string {
  return Reflect.apply(String.fromCharCode, undefined, bytes.subarray(0, 100));
}

function parseMultipart(
  body: Uint8Array,
  boundary: string | undefined,
  declared: string | undefined,
  fault: Fault,
): FormData {
  const parts = splitParts(body, boundary, fault);
  const named = parts.find(({ disposition }) => disposition.get("name") === CHARSET_FIELD)?.content;
  const charset = (named && startOf(named).trim()) || declared;
  const form = new FormData();
  for (const { fields, disposition, content } of parts) {
    const part = describePart(fields, disposition, charset, fault);
    const bytes = undoTransferEncoding(content, fields.get("content-transfer-encoding"), part.name, fault);
    if (part.filename === undefined) {
      form.append(part.name, partText(part, bytes, charset, fault));
    } else {
      const type = part.contentType ?? "text/plain"; // RFC 7578, section 4.4.
      form.append(part.name, new File([bytes as Uint8Array<ArrayBuffer>], part.filename, { type }));
    }
  }
  return form;
}

function splitParts(body: Uint8Array, boundary: string | undefined, fault: Fault): RawPart[] {
  const parser = new MultipartParser(boundary, DEFAULT_PART_LIMITS, fault);
  const parts: RawPart[] = [];
  parser.push(body);
  for (let event = parser.next(); event !== null; event = parser.next()) {
    if (event.type === "part") {
      if (parser.headerBytes > MAX_HEADER_BYTES) {
        const message = `Cannot read the form: the headers of its parts are over ${MAX_HEADER_BYTES} bytes in all`;
        throw fault(413, "PART_HEADER_TOO_LARGE", message);
      }
      const { fields } = event;
      parts.push({ fields, disposition: dispositionOf(fields, true, fault), content: new Uint8Array(0) });
    } else if (event.type === "data") {
      parts[parts.length - 1].content = event.data; // With the whole body at hand, content comes in one piece.
    }
  }
  parser.finish();
  return parts;
}

/** RFC 7578, section 4.7 retires these encodings, but mail libraries put to this use still send base64. */
function undoTransferEncoding(content: Uint8Array, coding: string | undefined, name: string, fault: Fault): Uint8Array {
  if (coding === undefined || /^(7bit|8bit|binary)$/i.test(coding)) return content;
  if (coding.toLowerCase() !== "base64") {
    const message = `Cannot read field ${show(name)}: its Content-Transfer-Encoding ${show(coding)} is not supported`;
    throw fault(415, "UNKNOWN_TRANSFER_ENCODING", message);
  }
  try {
    return encodeLatin1(atob(decodeText(content, undefined, fault)));
  } catch (cause) {
    throw fault(400, "BAD_MULTIPART", `Cannot read field ${show(name)}: it is not valid base64`, cause);
  }
}
