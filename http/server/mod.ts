export { fetchHandler } from "./fetch/fetch_handler.ts";
export type { Handler, ServeOptions, ServerTimeouts } from "./options.ts";
export { serve, type Server } from "./serve.ts";
