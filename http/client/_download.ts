// Saves a response in a file that gets its name only once it is whole.
import { ProtocolError } from "../../errors.ts";
import { absolutePath, fileSize, openFile, removeFile, renameFile } from "../../transport/host/files.ts";
import { ignore } from "../_promises.ts";
import { show } from "../message/_show.ts";
import { HeaderFields } from "../message/fields.ts";
import type { ClientResponse } from "../reader.ts";
import { type Call, decides, type Send } from "./_call.ts";
import { PartialFile } from "./_partial_file.ts";
import { statusError } from "./_send.ts";
import type { ProgressCallback } from "./options.ts";

export async function download(send: Send, given: Call, filename: string | URL, resume: boolean): Promise<void> {
  const path = absolutePath(filename);
  await fileSize(path); // Throws for a folder or a device, which the rename must not replace.
  const fields = new HeaderFields(given.fields);
  if (!decides(given, "accept-encoding")) fields.add("Accept-Encoding", "identity");
  const call = { ...given, fields, settings: { ...given.settings, decompress: false } };
  await (resume ? downloadResumably(send, call, path) : downloadAtOnce(send, call, path));
}

async function downloadAtOnce(send: Send, call: Call, path: string): Promise<void> {
  const response = await send(call);
  if (!response.ok) throw statusError(call.method, response);
  const temporary = `${path}.${crypto.randomUUID().slice(0, 8)}.tmp`;
  try {
    if (response.status === 206 && !call.fields.has("range")) checkWhole(response);
    await save(response, temporary, "create");
    await renameFile(temporary, path);
  } catch (error) {
    await removeFile(temporary).catch(ignore);
    throw error;
  }
}

async function downloadResumably(send: Send, call: Call, path: string): Promise<void> {
  const partial = new PartialFile(path, call.location.href);
  for (let outcome = "more"; outcome === "more";) {
    const earlier = await partial.progress();
    outcome = earlier === undefined ? "unusable" : await fetchRest(send, call, partial, earlier);
    if (outcome === "unusable") await saveAfresh(call, await send(withRange(call, null, null)), partial);
  }
  await renameFile(partial.path, path);
  await partial.remove();
}

/** Asks for what is missing, on condition that the file has not changed (RFC 9110, section 13.1.5). */
async function fetchRest(
  send: Send,
  call: Call,
  partial: PartialFile,
  { size, validator }: { size: number; validator: string },
): Promise<"whole" | "more" | "unusable"> {
  let offset = 0;
  const report = call.settings.onProgressChanged;
  const onProgressChanged: ProgressCallback | undefined = report &&
    ((total, progress, speed) => report(total && offset + total, offset + progress, speed));
  const ranged = withRange(call, `bytes=${size}-`, validator);
  const response = await send({ ...ranged, settings: { ...call.settings, onProgressChanged } });
  if (response.status !== 206 && response.status !== 416) {
    await saveAfresh(call, response, partial);
    return "whole";
  }
  const range = contentRange(response);
  // Some servers honour Range and ignore If-Range.
  const current = response.fields.get(validator.startsWith('"') ? "etag" : "last-modified") ?? validator;
  if (response.status === 416 || current !== validator || range.first !== size || !(range.last >= size)) {
    response.close();
    return response.status === 416 && current === validator && range.total === size ? "whole" : "unusable";
  }
  offset = size;
  if (await save(response, partial.path, "append") !== range.last + 1 - size) {
    await partial.remove();
    throw badRange(response, "the body has another length");
  }
  return range.last + 1 < range.total ? "more" : "whole";
}

async function saveAfresh(call: Call, response: ClientResponse, partial: PartialFile): Promise<void> {
  if (!response.ok) throw statusError(call.method, response);
  if (response.status === 206) checkWhole(response);
  const etag = response.fields.get("etag");
  const validator = etag?.startsWith('"') ? etag : response.fields.get("last-modified");
  try {
    await partial.remove();
    if (validator !== undefined) await partial.describe(validator);
    await save(response, partial.path, "create");
  } catch (error) {
    response.close();
    // With no way to tell whether the file has changed, the bytes are of no use later.
    if (validator === undefined) await partial.remove().catch(ignore);
    throw error;
  }
}

/** Writes the body to the disk, and returns its size. */
async function save(response: ClientResponse, path: string, mode: "create" | "append"): Promise<number> {
  let file;
  try {
    file = await openFile(path, mode);
    let size = 0;
    for await (const piece of response) {
      await file.write(piece);
      size += piece.length;
    }
    await file.sync();
    return size;
  } finally {
    response.close();
    await file?.close();
  }
}

function withRange(call: Call, range: string | null, validator: string | null): Call {
  return { ...call, fields: new HeaderFields(call.fields).set("Range", range).set("If-Range", validator) };
}

/** What `Content-Range` leaves out is `NaN`. */
function contentRange({ fields }: ClientResponse): { first: number; last: number; total: number } {
  const match = /^bytes[ =]+(?:(\d+)-(\d+)|\*)\/(\d+|\*)$/i.exec(fields.get("content-range") ?? "");
  return { first: Number(match?.[1]), last: Number(match?.[2]), total: Number(match?.[3]) };
}

function checkWhole(response: ClientResponse): void {
  const { first, last, total } = contentRange(response);
  if (first === 0 && last + 1 === total) return;
  response.close();
  throw badRange(response, "the whole file was asked for");
}

function badRange({ fields }: ClientResponse, problem: string): ProtocolError {
  return new ProtocolError("BAD_RANGE", `Cannot save the range ${show(fields.get("content-range"))}: ${problem}`);
}
