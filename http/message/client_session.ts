// What a client's pool and its sessions, one for each connection, know of each other.
import type { ClientCarrier } from "./carrier.ts";

/** The optional members are for a session that carries several exchanges at once. */
export interface ClientSession {
  /** Whether it can be claimed again while it is in use. */
  readonly hasRoom?: boolean;
  /** Whether it has been claimed for an exchange that is not over. */
  readonly isBusy?: boolean;
  /** Whether it has yet to learn how many exchanges the server takes. */
  readonly isOpening?: boolean;
  /** Whether the server has said that its origin needs HTTP/1.1. */
  readonly needsHttp1?: boolean;
  /** How long it had been idle when it was last claimed, in ms. */
  readonly idled: number;
  /** Whether the server has ended it since it was claimed, or else why it has closed: then it cannot `open`. */
  readonly lost?: boolean;
  readonly failure?: unknown;
  /** Keeps room for one exchange. False means that it has been idle for too long. */
  claim(): boolean;
  /** Begins the exchange that it was made for, or claimed for. */
  open(): ClientCarrier;
  close(reason?: unknown): void;
  /** Closes while idle, without telling the owner, which asked for it. */
  discard(): void;
}

export interface SessionOwner {
  /** A session that carries one exchange at a time is ready for another. */
  onIdle(session: ClientSession): void;
  /** `hasRoom` or `isOpening` may have changed. */
  onChange(session: ClientSession): void;
  /** The session has closed, or its socket has been given away. */
  onGone(session: ClientSession): void;
}
