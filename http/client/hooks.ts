import { ValueError } from "../../errors.ts";
import { bodyOf } from "../exchange/reader.ts";
import { HeaderFields } from "../message/fields.ts";
import { requestFields } from "./_request_head.ts";
import { unlessAborted } from "./_waiting.ts";
import { type Call, heldBody, type Send } from "./call.ts";
import type { HookedRequest } from "./options.ts";

const hookErrors = /* @__PURE__ */ new WeakSet<object>();

/** A hook may make calls of its own, whose errors say nothing of the request that it was called for. */
export function isFromHook(error: unknown): boolean {
  return hookErrors.has(error as object);
}

/** Wraps `send` so that `onRequest` sees the request as it will go out, and `onResponse` what comes back. */
export function runHooks(send: Send, closed: () => AbortSignal): Send {
  async function run<T>(hook: (subject: T) => unknown, subject: T, { signal }: Call): Promise<void> {
    try {
      signal?.throwIfAborted();
      closed().throwIfAborted();
      await unlessAborted(hook(subject), [signal, closed()]);
    } catch (error) {
      if (typeof error === "object" && error !== null) hookErrors.add(error);
      throw error;
    }
  }

  return async (call) => {
    const { onRequest, onResponse } = call.settings;
    if (onRequest !== undefined) {
      const fields = requestFields(call, undefined);
      const names = Array.from(fields, ([name]) => name.toLowerCase());
      await run(onRequest, hookedRequest(call.method, call.location.href, fields, heldBody(call)), call);
      // What the hook took out is not to be added again.
      const omitted = new Set([...call.omitted ?? [], ...names.filter((name) => !fields.has(name))]);
      call = { ...call, fields: new HeaderFields(fields), omitted };
    }
    const response = await send(call);
    try {
      if (onResponse === undefined) return response;
      await run(onResponse, response, call);
      bodyOf(response).handOn(spentByHook);
      return response;
    } catch (error) {
      response.close();
      throw error;
    }
  };
}

function spentByHook(): ValueError {
  const advice = "to see the body there and leave it for the caller, use text() or readAll()";
  return new ValueError("BODY_USED", `Cannot read a body that onResponse has read as a stream: ${advice}`);
}

/** Frozen, so that assigning to it throws rather than seeming to work. */
export function hookedRequest(
  method: string,
  url: string,
  fields: HeaderFields,
  body: HookedRequest["body"],
): HookedRequest {
  return Object.freeze({ method, url, fields, headers: fields, body });
}
