export { ClientResponse, HttpReader, ServerRequest } from "./reader.ts";
export { ClientRequest, HttpWriter, ServerResponse } from "./writer.ts";
