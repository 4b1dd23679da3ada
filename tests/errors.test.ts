import assert from "node:assert/strict";
import { test } from "node:test";
import * as errors from "../errors.ts";

test("every error is a NetkitError named after its class, with its code and cause", () => {
  const cause = new Error("why");
  for (const [name, Class] of Object.entries(errors)) {
    const error = name === "HttpError"
      ? new Class(400, "text", { cause, code: "C" })
      : new Class("C", "text", { cause });
    assert.ok(error instanceof errors.NetkitError);
    assert.deepEqual([error.name, error.code, error.message, error.cause], [name, "C", "text", cause]);
  }
});

test("an HttpError is a ProtocolError with an error status", () => {
  const error = new errors.HttpError(404);
  assert.ok(error instanceof errors.ProtocolError);
  assert.deepEqual([error.status, error.code], [404, "HTTP_404"]);
  assert.throws(() => new errors.HttpError(200), { name: "ValueError", code: "BAD_STATUS" });
});
