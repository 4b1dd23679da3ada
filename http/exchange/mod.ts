export { ClientResponse, type ResponseTimings } from "./client_response.ts";
export type { ResponseOutcome } from "./outgoing_response.ts";
export type { StreamedBody } from "./pieces.ts";
export { HttpReader } from "./reader.ts";
export { ServerRequest } from "./server_request.ts";
export { ClientRequest, HttpWriter, ServerResponse } from "./writer.ts";
