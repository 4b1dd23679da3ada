import { HttpError } from "../../../errors.ts";
import { badOption, checkObject, refuseForeignOptions } from "../../../internal/checks.ts";
import { absolutePath, baseName } from "../../../internal/host/files.ts";
import { OpenFile, openPath } from "../../../internal/host/served_file.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import type { ServerResponse } from "../../exchange/writer.ts";
import { answerWithFile, checkFieldText, contentTypeOf } from "./_answer.ts";
import { attachment } from "./_disposition.ts";

/** How `sendFile` describes its file. */
export interface SendFileOptions {
  /** The `Content-Type`. Defaults to what the file's extension implies. */
  type?: string;
  /** The `Cache-Control`. By default none is sent. */
  cacheControl?: string;
  /** Has a browser save the file: under its own name for `true`, or under this one, which may be any text. */
  download?: boolean | string;
  /** Defaults to 200. With another, as for an error page, ranges and conditions do not apply. */
  status?: number;
}

/**
 * Answers with the file at `path`, with its type, validators, conditions and ranges. Rejects with `HttpError` 404 if
 * there is no such file. `path` is trusted: for one that comes from a request, use `serveFiles`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { get, sendFile, serve } from "netkit";
 *
 * const path = new URL(import.meta.url);
 * const server = await serve({ port: 0 }, (req, res) => sendFile(req, res, path, { download: "a.ts" }));
 * const response = await get(server.url, { headers: { Range: "bytes=0-5" } });
 * assert.equal(response.fields.get("content-disposition"), 'attachment; filename="a.ts"');
 * assert.deepEqual([response.status, (await response.readAll()).length], [206, 6]);
 * await server.close();
 * ```
 */
export async function sendFile(
  req: ServerRequest,
  res: ServerResponse,
  path: string | URL,
  options: SendFileOptions = {},
): Promise<void> {
  checkObject("options", options, "an object such as { type }");
  refuseForeignOptions(options, {
    root: "serveFiles, which keeps a path inside its root",
    maxAge: "cacheControl",
    headers: "res.fields",
  });
  const absolute = absolutePath(path);
  const name = baseName(absolute);
  const description = {
    type: checkFieldText("type", options.type, "text/html") ?? contentTypeOf(name),
    cacheControl: checkFieldText("cacheControl", options.cacheControl, "no-cache"),
    disposition: dispositionFor(options.download, name),
    status: options.status,
  };
  const file = await openPath(absolute);
  if (!(file instanceof OpenFile)) throw new HttpError(404, "Not Found");
  await answerWithFile(req, res, file, description);
}

function dispositionFor(download: unknown, ownName: string): string | undefined {
  if (download === undefined || download === false) return undefined;
  if (download === true || download === "") return attachment(ownName);
  if (typeof download === "string") return attachment(download);
  throw badOption("download", download, "true, false or a file name");
}
