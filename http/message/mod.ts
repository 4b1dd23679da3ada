export type { ChunkHeader, HttpMetadata } from "./chunk.ts";
export { type CookieOptions, parseCookies, serializeCookie } from "./cookie.ts";
export { type FieldsInit, type FieldValue, HeaderFields } from "./fields.ts";
export {
  type HttpHeader,
  type HttpHeaderKind,
  HttpMethod,
  HttpVersion,
  type RequestHeader,
  type ResponseHeader,
} from "./header.ts";
export type { HttpLimits } from "./limits.ts";
export { type MultipartLimits, type MultipartPart, readMultipart } from "./multipart.ts";
export { type HttpEvent, HttpParser } from "./parser.ts";
export { HttpCode, reasonPhrase } from "./status.ts";
