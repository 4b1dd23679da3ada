/**
 * A networking toolkit that behaves the same on Node, Deno and Bun: an HTTP/1.1 and HTTP/2 server and client, WebSocket,
 * sockets, byte buffers and a lock, with ports of Nim's `strutils`, `algorithm` and `math`.
 * The blocking client is apart, in `netkit/http/sync`.
 *
 * @module
 */

export * from "./errors.ts";
export * from "./buffer/mod.ts";
export * from "./locks/mod.ts";
export * from "./transport/mod.ts";
export * from "./http/mod.ts";
export * as strutils from "./strutils/mod.ts";
export * as algorithm from "./algorithm/mod.ts";
export * as math from "./math/mod.ts";
