export { type FieldsInit, type FieldValue, HeaderFields } from "./fields.ts";
export {
  type HttpHeader,
  type HttpHeaderKind,
  type HttpMetadata,
  HttpMethod,
  type HttpProtocol,
  HttpVersion,
  type RequestHeader,
  type ResponseHeader,
} from "./header.ts";
export type { HttpLimits } from "./limits.ts";
export { HttpCode, reasonPhrase } from "./status.ts";
