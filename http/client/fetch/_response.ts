// A client's response as a standard one.
import type { ClientResponse } from "../../exchange/client_response.ts";
import type { HeaderFields } from "../../message/fields.ts";
import { closingOnError } from "../_discarding.ts";
import { wasRedirected } from "../_redirect.ts";

/** What the constructor has no way to set. */
export interface ResponseFacts {
  readonly status: number;
  readonly url: string;
  readonly redirected: boolean;
}

/** Adds what only a fetched response has. Its clones get the same. */
export type Finish = (response: Response) => void;

/** Whether the standard gives this answer no body at all. */
export function hasNullBody({ status }: ClientResponse, method: string): boolean {
  return method === "HEAD" || status === 204 || status === 205 || status === 304 ||
    (method === "CONNECT" && status < 300);
}

export function toResponse(
  from: ClientResponse,
  body: BodyInit | null,
  fields: HeaderFields,
  finish?: Finish,
): Response {
  const { status, url } = from;
  return closingOnError(from, () => {
    if (body === null) from.close();
    const statusText = from.reason.replace(/[^\t -~\x80-\xff]/g, " ");
    // A fetch can give a status up to 999, which the constructor refuses.
    const response = new Response(body, { status: Math.min(status, 599), statusText, headers: [...fields] });
    return withFacts(response, { status, url, redirected: wasRedirected(from) }, finish);
  });
}

export function withFacts(response: Response, facts: ResponseFacts, finish: Finish | undefined): Response {
  const { clone } = response;
  finish?.(response);
  if (facts.status !== response.status) Object.defineProperty(response, "status", { value: facts.status });
  return Object.defineProperties(response, {
    url: { value: facts.url, configurable: true },
    redirected: { value: facts.redirected, configurable: true },
    clone: { value: () => withFacts(clone.call(response), facts, finish), configurable: true, writable: true },
  });
}
