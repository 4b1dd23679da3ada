// Members that are defined on a prototype, since as part of a class they would show in its declarations.
import { ValueError } from "../../errors.ts";

/** Lets a program assign its own value over each getter in `names`, as frameworks do with `req.query`. */
export function allowShadowing(prototype: object, names: readonly string[]): void {
  for (const name of names) {
    Object.defineProperty(prototype, name, {
      set(this: object, value: unknown) {
        Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
}

/** Tells a program that treats a response as one of `node:http` what to write instead. */
export function refuseNodeHabits(prototype: object): void {
  // An assigned status would be lost, and a failure would go out as a 200.
  for (const name of ["status", "statusCode"]) {
    Object.defineProperty(prototype, name, {
      set() {
        throw new ValueError("BAD_STATUS", `Cannot assign to res.${name}: call res.writeHead(status, fields)`);
      },
    });
  }
  const advice = {
    setHeader: "Cannot call res.setHeader: write res.fields.set(name, value), or res.writeHead(status, fields)",
    // It is the first thing that a Node stream's pipe calls.
    on: "Cannot pipe to res or listen on it: write await res.end(stream), or use res.finished and req.signal",
  };
  for (const [name, message] of Object.entries(advice)) {
    const value = () => {
      throw new ValueError("BAD_HANDLER", message);
    };
    Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
  }
}
