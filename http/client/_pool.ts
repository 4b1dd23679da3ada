import { ReadAbortedError } from "../../errors.ts";
import { Group } from "./_group.ts";
import { type Route, sameWay } from "./_route.ts";

/** A client's connections, grouped by route. */
export class Pool {
  readonly #groupsByOrigin = new Map<string, Group[]>();
  #closedWith: Error | undefined;
  #closing: AbortController | undefined;

  /** Aborts, with the error that calls then fail with, when the pool is closed. */
  get closed(): AbortSignal {
    this.#closing ??= new AbortController();
    if (this.#closedWith !== undefined) this.#closing.abort(this.#closedWith);
    return this.#closing.signal;
  }

  groupFor(route: Route): Group {
    if (this.#closedWith !== undefined) throw this.#closedWith;
    const key = route.origin.href;
    const groups = this.#groupsByOrigin.get(key) ?? [];
    for (const group of groups) if (sameWay(group.route, route)) return group;
    const group: Group = new Group(route, () => {
      const others = this.#groupsByOrigin.get(key)?.filter((each) => each !== group) ?? [];
      if (others.length > 0) this.#groupsByOrigin.set(key, others);
      else this.#groupsByOrigin.delete(key);
    });
    this.#groupsByOrigin.set(key, [...groups, group]);
    return group;
  }

  /** For good, so that a call that is between two requests, or has yet to make its first, fails too. */
  close(): void {
    const reason = new ReadAbortedError("CLIENT_CLOSED", "Cannot finish the call: its client has been closed");
    this.#closedWith = reason;
    this.#closing?.abort(reason);
    for (const group of [...this.#groupsByOrigin.values()].flat()) group.close(reason);
  }
}
