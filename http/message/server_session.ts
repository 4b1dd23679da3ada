// What a server and its sessions, one for each connection, know of each other.
import type { ServerCarrier } from "./carrier.ts";
import type { RequestHeader } from "./header.ts";
import type { Limits } from "./limits.ts";

export interface ServerSessionOwner {
  readonly limits: Limits;
  readonly timeouts: Readonly<Record<"header" | "body" | "write" | "keepAlive", number>>;
  /** Runs the handler for a request that has passed `checkRequest`. Never throws. */
  serve(carrier: ServerCarrier, header: RequestHeader): void;
  /** Tells of a request, or a connection, that was turned down before it reached a handler. Never throws. */
  reportRefusal(error: unknown, isPeersFault: boolean): void;
  /** The session's socket has closed. Called once. */
  forget(session: ServerSession): void;
}

export interface ServerSession {
  /** Closes once the requests in flight have been answered. */
  shutDown(): void;
  /** Closes now, such that no response under way looks complete. */
  cutOff(): void;
}
