// Turns the text of a scanned header into values.
import { show } from "../../internal/show.ts";
import { requestFault, responseFault } from "../message/fault.ts";
import { fieldsWithin, flatFields, HeaderFields } from "../message/fields.ts";
import type { HttpVersion, RequestHeader, ResponseHeader } from "../message/header.ts";
import { isToken, sliceTrimmed } from "../message/syntax.ts";
import type { HeaderScanner } from "./_header_scanner.ts";

export function buildRequestHeader(text: string, scan: HeaderScanner): RequestHeader {
  return {
    kind: "Request",
    method: text.slice(scan.lineStart, scan.methodEnd),
    url: text.slice(scan.methodEnd + 1, scan.targetEnd),
    version: requestVersion(text.slice(scan.targetEnd + 1, scan.fieldsStart - 2)),
    fields: buildFields(text, scan),
  };
}

function requestVersion(text: string): HttpVersion {
  if (text === "HTTP/1.1") return "HTTP/1.1";
  if (text === "HTTP/1.0") return "HTTP/1.0";
  if (/^HTTP\/1\.\d$/.test(text)) return "HTTP/1.1";
  const message = `Cannot read the request: its version is ${show(text)}, not HTTP/1.1 or HTTP/1.0`;
  throw /^HTTP\/\d\.\d$/.test(text)
    ? requestFault(505, "UNSUPPORTED_VERSION", message)
    : requestFault(400, "BAD_START_LINE", message);
}

const STATUS_LINE = /^(?:HTTP(?:\/(\d+)(?:\.(\d+))?)?|ICY)[ \t]+([1-9]\d\d)(?!\d)([^\0\n]*)\n/i;

export function buildResponseHeader(text: string, scan: HeaderScanner): ResponseHeader {
  const line = text.slice(scan.lineStart, scan.fieldsStart);
  if (line === "HTTP/1.1 200 OK\r\n") {
    return { kind: "Response", status: 200, reason: "OK", version: "HTTP/1.1", fields: buildFields(text, scan) };
  }
  const match = STATUS_LINE.exec(line);
  if (match === null) {
    throw responseFault(400, "BAD_START_LINE", `Cannot read the response: ${show(line)} is not a status line`);
  }
  const major = Number(match[1] ?? 0);
  return {
    kind: "Response",
    status: Number(match[3]),
    reason: cleanLine(match[4]),
    version: major > 1 || (major === 1 && Number(match[2]) > 0) ? "HTTP/1.1" : "HTTP/1.0",
    fields: buildFields(text, scan),
  };
}

export function buildFields(text: string, scan: HeaderScanner): HeaderFields {
  return scan.sloppy ? readSloppyFields(text.slice(scan.fieldsStart)) : fieldsWithin(text, scan.spans, scan.spanCount);
}

/** Reads fields as browsers do: folded lines are joined, and a line that is no field is passed over. */
function readSloppyFields(text: string): HeaderFields {
  if (text.includes("\0")) throw responseFault(400, "BAD_FIELD", "Cannot read the response: a field holds a NUL");
  const fields = new HeaderFields();
  const flat = flatFields(fields);
  let canFold = false;
  for (const line of text.split("\n")) {
    if (canFold && (line[0] === " " || line[0] === "\t")) { // RFC 9112, section 5.2
      const more = cleanLine(line);
      const last = flat.length - 1;
      if (more !== "") flat[last] += flat[last] === "" ? more : ` ${more}`;
      continue;
    }
    const colon = line.indexOf(":");
    const name = colon === -1 ? "" : sliceTrimmed(line, 0, colon);
    canFold = isToken(name);
    if (canFold) flat.push(name, cleanLine(line.slice(colon + 1)));
  }
  return fields;
}

/** A stray CR becomes a space (RFC 9112, section 2.2), so that the text is safe to send on. */
function cleanLine(text: string): string {
  return sliceTrimmed(text.replaceAll("\r", " "));
}
