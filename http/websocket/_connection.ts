import { ValueError } from "../../errors.ts";
import { asBytes, sizeOf } from "../../internal/data.ts";
import { handled, ignore } from "../../internal/promises.ts";
import { BINARY, checkClose, LARGEST_CONTROL, NORMAL, PING, TEXT } from "./_frame.ts";
import type { Session } from "./_session.ts";
import type { WebSocketCloseStatus, WebSocketConnection, WebSocketData, WebSocketMessage } from "./types.ts";

/** The public face of a session, where the program's arguments are checked. */
export class Connection implements WebSocketConnection {
  readonly protocol: string;
  readonly extensions: string;
  readonly closed: Promise<WebSocketCloseStatus>;
  readonly #session: Session;

  constructor(session: Session, protocol: string) {
    this.protocol = protocol;
    this.extensions = session.extensions;
    this.closed = session.closed;
    this.#session = session;
  }

  get bufferedAmount(): number {
    return this.#session.unsent;
  }

  send(data: WebSocketData): Promise<void> {
    return this.#send(typeof data === "string" ? TEXT : BINARY, data);
  }

  ping(data: WebSocketData = ""): Promise<void> {
    return this.#send(PING, data);
  }

  close(code: number = NORMAL, reason = ""): Promise<void> {
    try {
      checkClose(code, reason);
    } catch (error) {
      return handled(Promise.reject(error));
    }
    this.#session.close({ code, reason }, "program");
    return this.closed.then(ignore);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<WebSocketMessage> {
    const iterator: AsyncIterableIterator<WebSocketMessage> = {
      next: () => this.#session.receive(),
      return: () => {
        this.#session.stopReceiving();
        return Promise.resolve({ done: true, value: undefined });
      },
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  #send(opcode: number, data: WebSocketData): Promise<void> {
    try {
      const payload = typeof data === "string" ? data : asBytes(data) ?? data as Uint8Array;
      const size = sizeOf(payload);
      if (opcode === PING && size > LARGEST_CONTROL) {
        throw new ValueError("BAD_DATA", `Cannot ping with ${size} bytes: expected at most ${LARGEST_CONTROL}`);
      }
      return this.#session.send(opcode, payload, size);
    } catch (error) {
      return handled(Promise.reject(error));
    }
  }
}
