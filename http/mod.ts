/**
 * HTTP/1.1 and WebSocket: a server, a client, and the parser, connection, readers and writers that both are made of.
 *
 * @module
 */

export * from "./message/mod.ts";
export { HttpConnection, type HttpConnectionOptions } from "./connection.ts";
export { ClientResponse, HttpReader, ServerRequest } from "./reader.ts";
export { ClientRequest, HttpWriter, ServerResponse } from "./writer.ts";
export * from "./server/mod.ts";
export * from "./client/mod.ts";
export * from "./websocket/mod.ts";
