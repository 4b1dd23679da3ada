// A response that its caller will never get must not keep its connection.
import { HttpRequestError } from "../../errors.ts";
import { show } from "../../internal/show.ts";
import type { ClientResponse } from "../exchange/client_response.ts";

export function closingOnError<T>(response: ClientResponse, action: () => T): T {
  try {
    return action();
  } catch (error) {
    response.close();
    throw error;
  }
}

/** Closes a response whose status is of no use to its call, and makes the error that says so. */
export function statusError(method: string, response: ClientResponse): HttpRequestError {
  const { status, reason, url } = response;
  response.close();
  const message = `Cannot ${method} ${show(url)}: the server answered ${status} ${reason}`.trimEnd();
  return new HttpRequestError("ERROR_STATUS", message, { status });
}
