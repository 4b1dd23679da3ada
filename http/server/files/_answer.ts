import { badOption } from "../../../internal/checks.ts";
import { allocateDirty } from "../../../internal/host/memory.ts";
import type { OpenFile } from "../../../internal/host/served_file.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import type { ServerResponse } from "../../exchange/writer.ts";
import { HeaderFields } from "../../message/fields.ts";
import { mimeTypeOf } from "../../message/file_types.ts";
import { isLineText } from "../../message/syntax.ts";
import { allowsRange, failedCondition, validatorsOf } from "./_conditions.ts";
import { parseRange, type Span } from "./_range.ts";

/** What one response holds of its file at a time. */
const PIECE_SIZE = 128 * 1024;

/** What a response says of its file, beyond what the file itself tells. */
export interface Description {
  readonly type: string;
  readonly cacheControl: string | undefined;
  readonly status?: number;
  readonly disposition?: string;
  /** The content coding that the file is stored in. */
  readonly coding?: string;
  readonly vary?: string;
}

/** The `Content-Type` that a file's name implies. */
export function contentTypeOf(name: string): string {
  const type = mimeTypeOf(name);
  return type.startsWith("text/") ? `${type}; charset=utf-8` : type;
}

/** Checks an option that becomes a field's value. */
export function checkFieldText(name: string, value: unknown, example: string): string | undefined {
  if (value === undefined || (isLineText(value) && value !== "")) return value;
  throw badOption(name, value, `a field's value such as "${example}"`);
}

/** Answers with `file`, a part of it, or the status that the request's conditions call for. Closes the file. */
export async function answerWithFile(
  req: ServerRequest,
  res: ServerResponse,
  file: OpenFile,
  description: Description,
): Promise<void> {
  let sent;
  try {
    const { status, fields, span } = planAnswer(req, file, description);
    if (span === undefined || req.method === "HEAD") sent = res.writeHead(status, fields).end();
    else if (span.end - span.start <= PIECE_SIZE) {
      const bytes = allocateDirty(span.end - span.start);
      await file.read(bytes, span.start);
      sent = res.writeHead(status, fields).end(bytes);
    } else await res.writeHead(status, fields).end(pieces(file, span));
  } finally {
    file.close();
  }
  await sent;
}

interface Plan {
  readonly status: number;
  readonly fields: HeaderFields;
  /** The bytes that make up the body, if there is one. */
  readonly span?: Span;
}

function planAnswer({ method, fields: asked }: ServerRequest, file: OpenFile, description: Description): Plan {
  const { status = 200 } = description;
  const whole = { start: 0, end: file.size };
  // A 304 has these and no more (RFC 9110, section 15.4.5).
  const fields = new HeaderFields({ "Cache-Control": description.cacheControl, Vary: description.vary });
  const withBody = (status: number, span: Span): Plan => {
    fields.add("Content-Type", description.type).add("Content-Length", span.end - span.start);
    fields.add("Content-Encoding", description.coding).add("Content-Disposition", description.disposition);
    return { status, fields, span };
  };
  if (status !== 200) return withBody(status, whole);

  const validators = validatorsOf(file, description.coding);
  fields.add("ETag", validators.etag);
  const failure = failedCondition(method, asked, validators);
  if (failure === 304) return { status: 304, fields };
  if (failure === 412) return { status: 412, fields: new HeaderFields({ "Content-Length": 0 }) };

  fields.add("Last-Modified", new Date(validators.lastModified).toUTCString()).add("Accept-Ranges", "bytes");
  const range = method === "GET" ? asked.get("range") : undefined;
  const span = range !== undefined && allowsRange(asked, validators) ? parseRange(range, file.size) : undefined;
  if (span === undefined) return withBody(200, whole);
  if (span === "unsatisfiable") {
    return { status: 416, fields: new HeaderFields({ "Content-Range": `bytes */${file.size}` }) };
  }
  fields.add("Content-Range", `bytes ${span.start}-${span.end - 1}/${file.size}`);
  return withBody(206, span);
}

/** Every piece lies in one buffer, since `end` asks for the next only when the socket has taken the last. */
async function* pieces(file: OpenFile, { start, end }: Span): AsyncGenerator<Uint8Array> {
  const buffer = allocateDirty(PIECE_SIZE);
  for (let position = start; position < end; position += PIECE_SIZE) {
    const piece = buffer.subarray(0, Math.min(PIECE_SIZE, end - position));
    await file.read(piece, position);
    yield piece;
  }
}
