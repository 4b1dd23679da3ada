// Carries errors between threads. A structured clone would lose their class and their `code`.
import * as errors from "../../errors.ts";

export interface PackedError {
  name: string;
  message: string;
  /** Such as `code` and `status`. */
  details: Record<string, unknown>;
  cause: PackedError | undefined;
}

const MOST_CAUSES = 4;

export function packError(thrown: unknown, depth = 0): PackedError {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  const details = Object.entries(error).filter(([, value]) => typeof value === "string" || typeof value === "number");
  const cause = error.cause === undefined || depth === MOST_CAUSES ? undefined : packError(error.cause, depth + 1);
  return { name: error.name, message: error.message, details: Object.fromEntries(details), cause };
}

export function unpackError({ name, message, details, cause }: PackedError): Error {
  const options = cause && { cause: unpackError(cause) };
  // The client never throws an HttpError, the one class whose constructor differs.
  const error = Object.hasOwn(errors, name) && name !== "HttpError"
    ? new errors[name as Exclude<keyof typeof errors, "HttpError">](String(details.code), message, options)
    : new Error(message, options);
  return Object.assign(error, details, { name });
}
