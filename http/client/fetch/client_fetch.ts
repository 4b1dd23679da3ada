// `client.fetch`: the standard's signature, with netkit's errors and netkit's way with fields.
import { ValueError } from "../../../errors.ts";
import { type FieldValue, HeaderFields } from "../../message/fields.ts";
import type { Send } from "../call.ts";
import { type FieldList, normalizeValue, readArguments } from "./_arguments.ts";
import { cancelUnsent, type Prepare, prepareFetch, sendFetch, takeBody } from "./_call.ts";
import { hasNullBody, toResponse } from "./_response.ts";

export async function fetchWith(
  prepare: Prepare,
  send: Send,
  input: string | URL | Request,
  init: RequestInit | undefined,
): Promise<Response> {
  const given = readArguments(input, init);
  if (given.integrity) {
    throw new ValueError("UNSUPPORTED_OPTION", "Cannot check integrity in client.fetch: use createFetch(client)");
  }
  const headers: FieldList = given.headers.map(([name, value]) => [name, toFieldValue(value)]);
  const args = { ...given, headers };
  const body = args.bodyOwner ? await takeBody(args.bodyOwner) : args.body;
  const response = await sendFetch(send, prepareFetch(prepare, args, body), args).catch((error) => {
    cancelUnsent(body, error);
    throw error;
  });
  const fields = new HeaderFields(response.fields);
  if (response.decoded) fields.set("Content-Encoding", null).set("Content-Length", null);
  return toResponse(response, hasNullBody(response, args.method) ? null : response.bodyStream, fields);
}

/** As everywhere in netkit, `null` leaves a field out and an array repeats it. */
function toFieldValue(value: unknown): FieldValue {
  if (!isGiven(value)) return value as null | undefined;
  return Array.isArray(value) ? value.flat().filter(isGiven).map(normalizeValue) : normalizeValue(value);
}

function isGiven(value: unknown): boolean {
  return value !== null && value !== undefined;
}
