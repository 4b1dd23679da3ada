// What the calling thread and the worker say to each other. Every message belongs to one call, named by `id`.
// "start" and "read" each get one "done" or "failed", and any events come before that.
import { isBytes } from "../../internal/data.ts";
import { ownBuffer } from "../../internal/gatherer.ts";
import type { Environment } from "../../internal/host/worker.ts";
import type { Certificate } from "../../transport/types.ts";
import type { DownloadOptions } from "../client/options.ts";
import type { ClientResponse } from "../exchange/client_response.ts";
import type { Part } from "../form/parts.ts";
import { flatFields, HeaderFields } from "../message/fields.ts";
import type { PackedError } from "./_errors.ts";
import type { SyncResponseHead } from "./options.ts";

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
  /** Set if the call has a `lookup`, to a number that names it. */
  lookup: number | undefined;
  hooksRequest: boolean;
  hooksResponse: boolean;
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

export interface Head extends Omit<SyncResponseHead, "header" | "ok" | "fields" | "headers" | "peerCertificate"> {
  /** Names and values, alternating. */
  fields: string[];
  certificate: (Omit<Certificate, "raw"> & { raw: ArrayBuffer }) | undefined;
}

/** The answer to a "request" order. */
export interface Opening {
  head: Head;
  /** The size that reading will give, or a number below 1 if that is not known. */
  length: number;
  batch: Batch;
}

export type Command =
  | { type: "start"; id: number; client: number; order: Order }
  | { type: "read"; id: number; atLeast: number }
  | { type: "answer"; id: number; answer: unknown }
  | { type: "cancel"; id: number }
  | { type: "trust"; authorities: readonly string[] }
  | { type: "close client" | "forget client"; client: number };

export type CallEvent =
  | { type: "download" | "upload"; id: number; report: [total: number, progress: number, speed: number] }
  | { type: "set cookie"; id: number; value: string; url: string }
  | Question;

/** An event that gets an "answer": a cookie, addresses, or the fields as a hook has left them. */
export type Question =
  | { type: "get cookie"; id: number; url: string }
  | { type: "lookup"; id: number; hostname: string }
  | { type: "request"; id: number; method: string; url: string; fields: string[]; isEmpty: boolean }
  | { type: "response"; id: number; head: Head };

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

export function packHead(response: ClientResponse): Head {
  const { status, reason, version, url, decoded, protocol, remoteAddress, peerCertificate, timings } = response;
  const fields = flatFields(response.fields);
  const certificate = peerCertificate && { ...peerCertificate, raw: ownBuffer(peerCertificate.raw).buffer };
  return { status, reason, version, fields, url, decoded, protocol, remoteAddress, certificate, timings };
}

export function unpackHead(head: Head): SyncResponseHead {
  const { status, reason, version, url, decoded, protocol, remoteAddress, certificate, timings } = head;
  const fields = replaceFields(new HeaderFields(), head.fields);
  const header = { kind: "Response", status, reason, version, fields } as const;
  const peerCertificate = certificate && { ...certificate, raw: new Uint8Array(certificate.raw) };
  const ok = status >= 200 && status < 300;
  return {
    header,
    status,
    reason,
    ok,
    version,
    fields,
    headers: fields,
    url,
    decoded,
    protocol,
    remoteAddress,
    peerCertificate,
    timings,
  };
}

/** Fills `fields` with the names and values that the other thread has checked. */
export function replaceFields(fields: HeaderFields, items: string[]): HeaderFields {
  const flat = flatFields(fields);
  flat.length = 0;
  for (const item of items) flat.push(item);
  return fields;
}

export function packPart({ content, ...part }: Part, transfer: ArrayBuffer[]): PackedPart {
  return { ...part, content: isBytes(content) ? packBytes(content, transfer) : content };
}

export function unpackPart({ content, ...part }: PackedPart): Part {
  return { ...part, content: content instanceof ArrayBuffer ? new Uint8Array(content) : content };
}
