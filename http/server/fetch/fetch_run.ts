import { HttpError, ReadAbortedError, TimeoutError, ValueError } from "../../../errors.ts";
import { show } from "../../../internal/show.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import type { ServerResponse } from "../../exchange/writer.ts";

export type FieldPairs = [name: string, value: string][];

/** Another protocol that waits to answer a request in the place of the handler's `Response`. */
export interface Takeover {
  /** The handler has agreed, and these are its response's fields. */
  accept(fields: FieldPairs): Promise<void>;
  /** The handler has failed, or has answered otherwise. */
  refuse(cause: unknown): void;
}

/** The key under which a `Request` that `fetchHandler` made keeps its run. Users' code holds only the `Request`. */
export const RUN: unique symbol = /* @__PURE__ */ Symbol("run");

/** One call of a fetch handler, and what has happened in it that bears on the answer. */
export class FetchRun {
  readonly req: ServerRequest;
  readonly res: ServerResponse;
  #faultStatus: number | undefined;
  #takeover: Takeover | null | undefined;

  constructor(req: ServerRequest, res: ServerResponse) {
    this.req = req;
    this.res = res;
  }

  /** The status that the client has earned, if reading its body failed through its own fault. */
  get faultStatus(): number | undefined {
    return this.#faultStatus;
  }

  noteReadFailure(error: unknown): void {
    if (error instanceof HttpError) this.#faultStatus = error.status;
    else if (error instanceof TimeoutError) this.#faultStatus = 408;
    else if (error instanceof ReadAbortedError) this.#faultStatus = 400;
  }

  offerTakeover(takeover: Takeover): void {
    if (this.#takeover !== undefined) {
      throw new ValueError("ALREADY_ENDED", "Cannot upgrade a request twice, or after its handler has returned");
    }
    this.#takeover = takeover;
  }

  /** The handler is done. Gives the takeover that waits for that, if any. */
  finish(): Takeover | undefined {
    const takeover = this.#takeover;
    this.#takeover = null;
    return takeover ?? undefined;
  }
}

export function runOf(request: Request): FetchRun {
  const run = (request as { [RUN]?: FetchRun } | undefined)?.[RUN];
  if (run !== undefined) return run;
  const expected = "expected the Request that fetchHandler made, which in Hono is c.req.raw, and not a new one";
  throw new ValueError("BAD_REQUEST", `Cannot upgrade ${show(request)}: ${expected}`);
}
