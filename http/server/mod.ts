export { type FetchContext, fetchHandler, type FetchHandlerOptions } from "./fetch/fetch_handler.ts";
export type { Handler, ServeOptions, ServerTimeouts } from "./options.ts";
export { serve } from "./serve.ts";
export type { Server } from "./server.ts";
export * from "./compress/mod.ts";
export * from "./events/mod.ts";
export * from "./files/mod.ts";
