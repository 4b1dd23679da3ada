// What the calling thread and the worker say to each other. Every message belongs to one call, named by `id`.
// "start" and "read" each get one "done" or "failed", and any events come before that.
import { ownBuffer } from "../../internal/gatherer.ts";
import type { Environment } from "../../internal/host/worker.ts";
import type { DownloadOptions } from "../client/options.ts";
import type { Part } from "../form/parts.ts";
import type { ResponseHeader } from "../message/header.ts";
import type { PackedError } from "./_errors.ts";

/** A checked request, with its client's settings laid under it, as plain data. */
export interface Order {
  /** The method of `AsyncHttpClient` to call. */
  action: "request" | "getContent" | "postContent" | "downloadFile";
  url: string;
  filename: string | undefined;
  options: DownloadOptions;
  parts: PackedPart[] | undefined;
  environment: Environment | undefined;
  /** Set if the call has a jar, with what that holds for `url`, so that only a redirect has to ask. */
  jar: { cookie: string | undefined } | undefined;
  reportsDownload: boolean;
  reportsUpload: boolean;
}

export interface PackedPart extends Omit<Part, "content"> {
  content: Part["content"] | ArrayBuffer;
}

/** What has been read of a body. Once it has ended, the worker has forgotten the call. */
export interface Batch {
  data: ArrayBuffer | undefined;
  ended: boolean;
  /** Left out while there is none. */
  metadata: { extensions: readonly string[]; trailers: string[] } | undefined;
}

export interface Head extends Omit<ResponseHeader, "kind" | "fields"> {
  /** Names and values, alternating. */
  fields: string[];
  url: string;
  decoded: boolean;
  /** The size that reading will give, or a number below 1 if that is not known. */
  length: number;
  batch: Batch;
}

export type Command =
  | { type: "start"; id: number; client: number; order: Order }
  | { type: "read"; id: number; atLeast: number }
  | { type: "cookie"; id: number; cookie: string | undefined }
  | { type: "cancel"; id: number }
  | { type: "trust"; authorities: readonly string[] }
  | { type: "close client" | "forget client"; client: number };

export type CallEvent =
  | { type: "download" | "upload"; id: number; report: [total: number, progress: number, speed: number] }
  | { type: "set cookie"; id: number; value: string; url: string }
  | { type: "get cookie"; id: number; url: string };

export type Reply =
  | CallEvent
  | { type: "done"; id: number; result: unknown }
  | { type: "failed"; id: number; error: PackedError };

/** Below this, cloning bytes is quicker than moving them. */
const LEAST_MOVED = 32 * 1024;

/**
 * Readies bytes for a message, and leaves them usable. They go as a buffer, because the clone of a view takes its whole
 * buffer along, and Deno visits each of its elements.
 */
export function packBytes(bytes: Uint8Array, transfer: ArrayBuffer[]): ArrayBuffer {
  if (bytes.length < LEAST_MOVED) return ownBuffer(bytes).buffer;
  const { buffer } = new Uint8Array(bytes);
  transfer.push(buffer);
  return buffer;
}

export function packPart({ content, ...part }: Part, transfer: ArrayBuffer[]): PackedPart {
  return { ...part, content: content instanceof Uint8Array ? packBytes(content, transfer) : content };
}

export function unpackPart({ content, ...part }: PackedPart): Part {
  return { ...part, content: content instanceof ArrayBuffer ? new Uint8Array(content) : content };
}
