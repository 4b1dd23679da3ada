export type { ServeFilesOptions } from "./options.ts";
export { sendFile, type SendFileOptions } from "./send_file.ts";
export { serveFiles } from "./serve_files.ts";
