/**
 * HTTP and WebSocket: a server, a client, and the parser, connection, readers and writers that both are made of.
 *
 * @module
 */

export * from "./message/mod.ts";
export * from "./cookie/mod.ts";
export * from "./form/mod.ts";
export * from "./http1/mod.ts";
export * from "./exchange/mod.ts";
export * from "./server/mod.ts";
export * from "./client/mod.ts";
export * from "./websocket/mod.ts";
