export { compress } from "./compress.ts";
export type { CompressOptions } from "./options.ts";
