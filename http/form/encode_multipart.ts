// Writes multipart/form-data (RFC 7578) as browsers do.
import { ValueError } from "../../errors.ts";
import { isBytes } from "../../internal/data.ts";
import { Gatherer } from "../../internal/gatherer.ts";
import { fileSize, readFilePieces } from "../../internal/host/files.ts";
import { encodeUtf8 } from "../../internal/host/text.ts";
import { type DiskFile, type Form, multipartParts, type Part } from "./parts.ts";

/** A form as it was when it was encoded. */
export interface MultipartBody {
  contentType: string;
  /** The exact number of bytes that `open()` gives. */
  length: number;
  /** Gives the same bytes on each call. The pieces must not be changed. */
  open(): AsyncIterable<Uint8Array>;
}

type Segment = Uint8Array | Blob | DiskFile;

const PIECE_SIZE = 64 * 1024;

export function encodeMultipart(data: Form): MultipartBody {
  // Content is not searched for the boundary: 122 random bits cannot be guessed or met by chance.
  const boundary = `netkit-${crypto.randomUUID()}`;
  const segments: Segment[] = [];
  let text = "";
  for (const part of multipartParts(data)) {
    text += `--${boundary}\r\n${partHeader(part)}\r\n`;
    if (typeof part.content === "string") {
      text += `${part.content}\r\n`;
    } else {
      segments.push(encodeUtf8(text), part.content);
      text = "\r\n";
    }
  }
  segments.push(encodeUtf8(`${text}--${boundary}--\r\n`));
  return {
    contentType: `multipart/form-data; boundary=${boundary}`,
    length: segments.reduce((sum, segment) => sum + (isBytes(segment) ? segment.length : segment.size), 0),
    open: () => gatherSmall(readSegments(segments)),
  };
}

function partHeader({ name, filename, contentType }: Part): string {
  const file = filename === undefined ? "" : `; filename=${quote(filename)}`;
  const type = contentType === undefined ? "" : `Content-Type: ${contentType}\r\n`;
  return `Content-Disposition: form-data; name=${quote(name)}${file}\r\n${type}`;
}

function quote(text: string): string {
  // Browsers leave backslashes alone, but to many servers one at the end would escape the closing quote.
  let end = text.length;
  while (text[end - 1] === "\\") end--;
  return `"${text.replace(/["\r\n]/g, encodeURIComponent)}${text.slice(end)}"`;
}

async function* readSegments(segments: Segment[]): AsyncGenerator<Uint8Array> {
  // Checked first too, so that a server does not act on the early parts of a form that is bound to fail.
  for (const segment of segments) {
    if (isBytes(segment) || isBlob(segment)) continue;
    const size = await fileSize(segment.path);
    if (size !== undefined && size !== segment.size) throw changed(segment);
  }
  for (const segment of segments) {
    if (isBytes(segment)) {
      yield segment;
      continue;
    }
    let left = segment.size;
    for await (const piece of isBlob(segment) ? segment.stream() : readFilePieces(segment.path)) {
      if ((left -= piece.length) < 0) break;
      yield piece;
    }
    if (left !== 0) throw changed(segment);
  }
}

/** Not by its class, since a library's `FormData` holds that library's files. */
function isBlob(source: Blob | DiskFile): source is Blob {
  return "stream" in source;
}

function changed(source: Blob | DiskFile): ValueError {
  const what = isBlob(source) ? "a Blob" : JSON.stringify(source.path);
  return new ValueError("FILE_CHANGED", `Cannot send ${what}: its size has changed from ${source.size} bytes`);
}

/** Joins small pieces, since each piece costs the client a write. */
async function* gatherSmall(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let held = new Gatherer(PIECE_SIZE);
  for await (const piece of pieces) {
    if (held.length > 0 && held.length + piece.length > PIECE_SIZE) {
      yield held.bytes();
      held = new Gatherer(PIECE_SIZE);
    }
    held.add(piece);
  }
  yield held.bytes();
}
