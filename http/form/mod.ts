export { type MultipartContent, MultipartData, type MultipartEntries } from "./multipart_data.ts";
export { type MultipartLimits, type MultipartPart, readMultipart } from "./read_multipart.ts";
