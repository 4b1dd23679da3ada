// Setters that are defined on a prototype, since as part of a class they would show in its declarations.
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

/** Assigned as in `node:http`, a status would be lost, and a failure would go out as a 200. */
export function refuseAssignedStatus(prototype: object): void {
  for (const name of ["status", "statusCode"]) {
    Object.defineProperty(prototype, name, {
      set() {
        throw new ValueError("BAD_STATUS", `Cannot assign to res.${name}: call res.writeHead(status, fields)`);
      },
    });
  }
}
