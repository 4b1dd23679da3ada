import { ReadAbortedError, TlsError } from "../../errors.ts";
import type { DirectReader } from "../../transport/direct_reader.ts";
import { readDirectly } from "../../transport/read_directly.ts";
import type { Socket } from "../../transport/types.ts";
import { DetachedSocket } from "../wire/detached_socket.ts";
import { type Compressed, Decoder } from "./_decoder.ts";
import type { Agreement } from "./_extensions.ts";
import { Fault, VANISHED } from "./_frame.ts";
import { Inflater } from "./_inflater.ts";
import type { Mailbox } from "./_mailbox.ts";
import { Pace } from "./_pace.ts";
import { decodeStrictly } from "./_text.ts";
import type { WebSocketCloseStatus } from "./types.ts";

const WORK_PER_READ = 2000;
const WORK_PER_FRAME = 250;

/** How the input ended. */
export interface Ending {
  status: WebSocketCloseStatus;
  /** What the iterator throws after the last message. */
  error?: unknown;
}

export interface ReceiverOwner {
  /** Bytes have come, or reading goes on after `onHold`. */
  onListening(): void;
  /** Nothing is read for now, so the peer's silence means nothing. */
  onHold(): void;
  onPing(payload: Uint8Array): void;
  /** Nothing is read after this. */
  onInputEnd(ending: Ending): void;
}

export interface Expectations {
  readonly isMasked: boolean;
  readonly maxMessageSize: number;
  readonly agreement: Agreement | undefined;
}

/** Reads messages from a socket into a mailbox, for as long as that has room. */
export class Receiver implements DirectReader {
  readonly #socket: Socket;
  readonly #mailbox: Mailbox;
  readonly #owner: ReceiverOwner;
  readonly #decoder: Decoder;
  readonly #inflater: Inflater | undefined;
  readonly #pace = new Pace();
  #state: "reading" | "paused" | "stopped" = "reading";

  constructor(socket: Socket, expected: Expectations, mailbox: Mailbox, owner: ReceiverOwner) {
    const { isMasked, maxMessageSize, agreement } = expected;
    this.#socket = socket;
    this.#mailbox = mailbox;
    this.#owner = owner;
    this.#decoder = new Decoder(isMasked, maxMessageSize, agreement !== undefined);
    this.#inflater = agreement && new Inflater(agreement.peerKeepsContext, maxMessageSize, this.#pace);
  }

  /** Whether it waits for room in the mailbox. */
  get paused(): boolean {
    return this.#state === "paused";
  }

  start(): void {
    this.#read();
  }

  /** Goes on, if it is paused and the mailbox has room again. */
  resume(): void {
    if (this.#state !== "paused" || this.#mailbox.full) return;
    this.#state = "reading";
    this.#owner.onListening();
    this.#decode();
  }

  stop(): void {
    this.#state = "stopped";
  }

  /** After `onInputEnd`: drops what else the peer sends, and resolves when it has closed. Never rejects. */
  async drain(): Promise<void> {
    try {
      for (let bytes; (bytes = await this.#socket.read()) !== null;) {
        this.#pace.spend(WORK_PER_READ + bytes.length);
        if (this.#pace.isDue) await this.#pace.rest();
      }
    } catch {
      // A reset is a close too.
    }
  }

  onChunk(bytes: Uint8Array | null, isLent = false): void {
    if (this.#state === "stopped") return;
    if (bytes === null) return this.onReadError(undefined);
    this.#owner.onListening();
    this.#pace.spend(WORK_PER_READ + bytes.length);
    this.#decoder.push(bytes, isLent);
    this.#decode();
    this.#decoder.keep();
  }

  onReadError(cause: unknown): void {
    let error = cause instanceof TlsError ? cause : undefined;
    if (this.#decoder.midMessage) {
      const message = "Cannot read from the WebSocket: the connection ended in the middle of a message";
      error ??= new ReadAbortedError("READ_ABORTED", message, { cause });
    }
    this.#end({ status: { code: VANISHED, reason: "" }, error });
  }

  #read(): void {
    if (this.#socket instanceof DetachedSocket) this.#socket.readTo(this);
    else readDirectly(this.#socket, this);
  }

  #decode(): void {
    while (this.#state === "reading") {
      if (this.#mailbox.full) {
        this.#state = "paused";
        return this.#owner.onHold();
      }
      if (this.#pace.isDue) return void this.#pace.rest().then(() => this.#decode());
      try {
        const event = this.#decoder.next();
        if (event === undefined) return this.#read();
        this.#pace.spend(WORK_PER_FRAME);
        if (typeof event === "string" || event instanceof Uint8Array) this.#mailbox.put(event);
        else if (event.kind === "ping") this.#owner.onPing(event.payload);
        else if (event.kind === "close") this.#end({ status: event.status });
        else if (event.kind === "compressed" && !this.#inflate(event)) return;
      } catch (error) {
        this.#onFault(error);
      }
    }
  }

  /** Whether it is done. If not, decoding goes on by itself afterwards. */
  #inflate({ isText, payload }: Compressed): boolean {
    const deliver = (bytes: Uint8Array) => this.#mailbox.put(isText ? decodeStrictly(bytes) : new Uint8Array(bytes));
    const bytes = this.#inflater!.inflateQuickly(payload);
    if (bytes !== undefined) {
      deliver(bytes);
      return true;
    }
    this.#owner.onHold();
    this.#inflater!.inflateSlowly(payload).then(deliver).then(() => {
      if (this.#state === "reading") this.#owner.onListening();
      this.#decode();
    }, (error) => this.#onFault(error));
    return false;
  }

  #onFault(error: unknown): void {
    // Anything but a fault is the runtime's refusal to make so long a string or array.
    const fault = error instanceof Fault ? error : new Fault("MESSAGE_TOO_LARGE", "a message is too large to hold");
    this.#end({ status: fault.close, error: fault });
  }

  #end(ending: Ending): void {
    if (this.#state === "stopped") return;
    this.#state = "stopped";
    this.#owner.onInputEnd(ending);
  }
}
