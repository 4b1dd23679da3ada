// Saves a response in a file that gets its name only once it is whole.
import { ProtocolError, ValueError } from "../../errors.ts";
import { checkFlag } from "../../internal/checks.ts";
import { absolutePath, fileSize, openFile, removeFile, renameFile } from "../../internal/host/files.ts";
import { ignore } from "../../internal/promises.ts";
import { show } from "../../internal/show.ts";
import type { ClientResponse } from "../exchange/client_response.ts";
import { DecodedBody, transferCodingsOf } from "../exchange/decoding.ts";
import { bodyOf } from "../exchange/reader.ts";
import { HeaderFields } from "../message/fields.ts";
import { closingOnError, statusError } from "./_discarding.ts";
import { PartialFile, stemFor } from "./_partial_file.ts";
import { type Call, decides, type Send } from "./call.ts";
import type { ProgressCallback } from "./options.ts";

/** How much of the file is on the disk, and whether that is all of it. */
interface Saved {
  size: number;
  isWhole: boolean;
}

export async function download(send: Send, given: Call, filename: string | URL, resume: boolean): Promise<void> {
  if (checkFlag("resume", resume) && (given.method !== "GET" || given.payload || given.fields.has("range"))) {
    throw new ValueError("BAD_OPTION", "Cannot resume this download: expected a GET with no body and no Range");
  }
  const path = absolutePath(filename);
  await fileSize(path); // Throws for a folder or a device, which the rename must not replace.
  const fields = new HeaderFields(given.fields);
  if (!decides(given, "accept-encoding")) fields.add("Accept-Encoding", "identity");
  const call = { ...given, fields, settings: { ...given.settings, decompress: false } };
  await (resume ? downloadResumably : downloadAtOnce)(undoTransferCodings(send), call, path);
}

/** Wraps `send` so that a body reads as the file itself: a content coding is part of that, and a transfer coding not. */
function undoTransferCodings(send: Send): Send {
  return async (call) => {
    const response = await send(call);
    const body = bodyOf(response);
    return closingOnError(response, () => {
      for (const coding of response.ok ? transferCodingsOf(response.header) : []) {
        body.addStep((source) => new DecodedBody(source, coding, call.settings.lenient), true);
      }
      return response;
    });
  };
}

async function downloadAtOnce(send: Send, call: Call, path: string): Promise<void> {
  const suffix = `.${crypto.randomUUID().slice(0, 8)}.tmp`;
  const temporary = await stemFor(path, suffix) + suffix;
  const response = await send(call);
  if (!response.ok) throw statusError(call.method, response);
  try {
    if (response.status === 206 && !call.fields.has("range")) checkWhole(response);
    checkLength(response, await save(response, temporary, "create"));
    call.signal?.throwIfAborted();
    await renameFile(temporary, path);
  } catch (error) {
    await removeFile(temporary).catch(ignore);
    throw error;
  }
}

async function downloadResumably(send: Send, call: Call, path: string): Promise<void> {
  const partial = await PartialFile.of(path, call.location.href);
  let saved;
  do {
    const earlier = await partial.progress();
    saved = (earlier && await fetchRest(send, call, partial, earlier)) ??
      await saveAfresh(call, await send(withRange(call, null, null)), partial);
  } while (!saved.isWhole);
  if (await fileSize(partial.path) !== saved.size) {
    await partial.remove();
    const problem = `something else wrote to ${show(partial.path)} meanwhile, such as a second download`;
    throw new ValueError("FILE_CHANGED", `Cannot finish the download: ${problem}`);
  }
  call.signal?.throwIfAborted();
  await renameFile(partial.path, path);
  await partial.remove();
}

/**
 * Asks for what is missing, on condition that the file has not changed (RFC 9110, section 13.1.5).
 * Gives `undefined` if the answer is of no use.
 */
async function fetchRest(
  send: Send,
  call: Call,
  partial: PartialFile,
  { size, validator }: { size: number; validator: string },
): Promise<Saved | undefined> {
  let offset = 0;
  const report = call.settings.onProgressChanged;
  const onProgressChanged: ProgressCallback | undefined = report &&
    ((total, progress, speed) => report(total && offset + total, offset + progress, speed));
  const ranged = withRange(call, `bytes=${size}-`, validator);
  const response = await send({ ...ranged, settings: { ...call.settings, onProgressChanged } });
  if (response.status !== 206 && response.status !== 416) return saveAfresh(call, response, partial);
  const { first, last, total } = contentRange(response);
  // Some servers honour Range and ignore If-Range.
  const isSame = (response.fields.get(validator.startsWith('"') ? "etag" : "last-modified") ?? validator) === validator;
  if (response.status === 416 || !isSame || first !== size || last < size || last >= total) {
    response.close();
    if (response.status !== 416 || !isSame || total !== size) return undefined;
    await report?.(size, size, 0);
    return { size, isWhole: true };
  }
  offset = size;
  const added = await save(response, partial.path, "append");
  try {
    checkLength(response, added);
  } catch (error) {
    await partial.remove();
    throw error;
  }
  // With no total, only the answer to one more request can tell.
  return { size: size + added, isWhole: size + added === total };
}

async function saveAfresh(call: Call, response: ClientResponse, partial: PartialFile): Promise<Saved> {
  if (!response.ok) throw statusError(call.method, response);
  if (response.status === 206) checkWhole(response);
  const validator = strongValidator(response.fields);
  try {
    await partial.remove();
    if (validator !== undefined) await partial.describe(validator);
    const size = await save(response, partial.path, "create");
    checkLength(response, size);
    return { size, isWhole: true };
  } catch (error) {
    response.close();
    // With no way to tell whether the file has changed, the bytes are of no use later.
    if (validator === undefined) await partial.remove().catch(ignore);
    throw error;
  }
}

/** A date will not do if the file may change again within that second (RFC 9110, section 8.8.2.2). */
function strongValidator(fields: HeaderFields): string | undefined {
  const etag = fields.get("etag");
  if (etag?.startsWith('"')) return etag;
  const modified = fields.get("last-modified");
  return modified === "" || modified === fields.get("date") ? undefined : modified;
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

/** A body that ends with the connection can be cut unnoticed, but a range says how long it is. */
function checkLength(response: ClientResponse, size: number): void {
  const { first, last } = contentRange(response);
  if (response.status !== 206 || Number.isNaN(first) || size === last + 1 - first) return;
  throw badRange(response, `its body has ${size} bytes`);
}

function badRange({ fields }: ClientResponse, problem: string): ProtocolError {
  return new ProtocolError("BAD_RANGE", `Cannot save the range ${show(fields.get("content-range"))}: ${problem}`);
}
