// Sends what a fetch handler returned.
import { ValueError } from "../../../errors.ts";
import { isBytes } from "../../../internal/data.ts";
import { ignore } from "../../../internal/promises.ts";
import { show } from "../../../internal/show.ts";
import { isStreamedBody } from "../../exchange/pieces.ts";
import { knownSoon } from "../../exchange/web_body.ts";
import { isType, LightResponse, TEXT_TYPE } from "./_light_response.ts";
import { type Body, checkEncoding, endToEnd } from "./_relayed.ts";
import { lacksTextType } from "./_text_type.ts";
import type { FetchRun, FieldPairs } from "./fetch_run.ts";

export function respond(run: FetchRun, returned: unknown): Promise<void> | undefined {
  const takeover = run.finish();
  const response = isResponse(returned) ? returned : undefined;
  const isAnswered = run.res.begun || run.res.ended;
  if (takeover !== undefined) {
    if (!isAnswered && response !== undefined && response.status < 300) {
      discard(response);
      return takeover.accept([...response.headers]);
    }
    takeover.refuse(undefined);
  }
  if (isAnswered) return void leaveToHandler(run, response);
  if (response === undefined) {
    const expected = "expected the handler to return a Response, or to await its answer through res";
    throw new ValueError("BAD_HANDLER", `Cannot answer with ${show(returned)}: ${expected}`);
  }
  const light = LightResponse.take(response);
  return light === undefined ? sendReal(run, response) : send(run, response, light.fields, light.content ?? undefined);
}

function isResponse(value: unknown): value is Response {
  return typeof (value as Response | undefined)?.status === "number" && "headers" in (value as Response);
}

/** A framework makes its handlers return a `Response`, even one that has answered through `res`. */
function leaveToHandler({ res }: FetchRun, response: Response | undefined): void {
  if (response === undefined) return;
  discard(response);
  // The framework has caught an error, so the rest of the body will never be written.
  if (response.status >= 500 && !res.ended) {
    throw new ValueError("HEAD_ALREADY_WRITTEN", `Cannot answer with status ${response.status}: res has begun`);
  }
}

function discard(response: Response): void {
  if (LightResponse.take(response) === undefined) response.body?.cancel().catch(ignore);
}

async function sendReal(run: FetchRun, response: Response): Promise<void> {
  // Bun makes up some fields from the body, and only while that is untouched.
  let fields: FieldPairs = [...response.headers];
  const isFetched = Boolean(response.url);
  let body: Body;
  if (fields.some(isEncoding)) [body, fields] = await checkEncoding(response, fields);
  else {
    const stream = response.body;
    body = stream === null ? undefined : await knownSoon(stream);
    if (!isFetched && isBytes(body) && !fields.some(isType) && lacksTextType(body)) {
      fields.push(["content-type", TEXT_TYPE]);
    }
  }
  try {
    await send(run, response, isFetched ? endToEnd(fields) : fields, body);
  } catch (error) {
    if (body instanceof ReadableStream && !body.locked) body.cancel(error).catch(ignore);
    throw error;
  }
}

function send(
  { res, faultStatus }: FetchRun,
  response: Response,
  fields: FieldPairs,
  body: Body | string,
): Promise<void> {
  const sent = fields.some(isFraming) ? fields.filter((field) => !isFraming(field)) : fields;
  // A framework answers 500 to any error that it does not know, though the client is to blame.
  if (faultStatus !== undefined && response.status === 500) res.writeHead(faultStatus, sent);
  else res.writeHead(response.status, sent, response.statusText || undefined);
  if (isStreamedBody(body)) res.write(""); // A stream may be slow to start.
  return res.end(body);
}

function isEncoding([name]: [string, string]): boolean {
  return name === "content-encoding";
}

function isFraming([name]: [string, string]): boolean {
  return name === "transfer-encoding";
}
