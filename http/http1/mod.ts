export type { ChunkHeader } from "./chunk.ts";
export { HttpConnection, type HttpConnectionOptions } from "./connection.ts";
export { type HttpEvent, HttpParser } from "./parser.ts";
