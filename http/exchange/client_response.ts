import { ReadAbortedError, ValueError } from "../../errors.ts";
import type { Address, Certificate, Socket } from "../../transport/types.ts";
import { switchesOn } from "../http1/by_hand.ts";
import { HttpConnection } from "../http1/connection.ts";
import type { ResponseHeader } from "../message/header.ts";
import { allowShadowing } from "./_setters.ts";
import { bodyOf, HttpReader, type ReaderSource } from "./reader.ts";

/** Where the time went until a response's header had come, in ms. After redirects, they are those of the last request. */
export interface ResponseTimings {
  /** The wait for room under `maxConnections`. */
  queued: number;
  /** Looking the name up and connecting, with any proxy's handshake; 0 on a reused connection. */
  connect: number;
  /** The TLS handshake; 0 on a reused connection. */
  tls: number;
  /** From the start of sending to the response's header. */
  firstByte: number;
  /** Whether the connection had carried a request before. */
  reused: boolean;
}

export interface ResponseSource extends ReaderSource {
  readonly url: string;
  /** Makes reads reject even when the rest of the body is already in memory. */
  readonly signal: AbortSignal | undefined;
  readonly timings: ResponseTimings;
  /** Whether any TLS of the socket is the origin's, and not a proxy's. */
  readonly isSecure: boolean;
  /** Whether the connection no longer speaks HTTP, and waits for one of the next two. */
  readonly switched: boolean;
  takeSocket(): Socket;
  dropSocket(): void;
}

/** The public face of a response that a client reads. */
export function responseFrom(source: ResponseSource, header: ResponseHeader): ClientResponse {
  return new ClientResponse(source as never, header);
}

/** A response, as a client reads it. Read its body to the end or `close` it: a large one holds its connection. */
export class ClientResponse extends HttpReader<ResponseHeader> {
  readonly #source: Omit<ResponseSource, "inlet">;
  #holdsSocket: boolean;

  static {
    allowShadowing(this.prototype, ["remoteAddress", "peerCertificate", "timings"]);
  }

  /** Reads the response that `header` begins, to the `ClientRequest` last written to `connection`, or else to a GET. */
  constructor(connection: HttpConnection, header: ResponseHeader, onEnd?: () => void) {
    super(connection, header, onEnd);
    const source = this.#source = connection instanceof HttpConnection ? sourceByHand(connection, header) : connection;
    this.#holdsSocket = source.switched;
    if (source.signal !== undefined) bodyOf(this).obey(source.signal);
  }

  /** The status code. */
  get status(): number {
    return this.header.status;
  }

  /** The reason phrase, which may be empty. */
  get reason(): string {
    return this.header.reason;
  }

  /** Whether the status is 200 to 299. */
  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  /** The URL that answered, after redirects and without credentials; `""` for a response made by hand. */
  get url(): string {
    return this.#source.url;
  }

  /** The address that the connection goes to, which is the proxy's where there is one, if the socket knows it. */
  get remoteAddress(): Address | undefined {
    return bodyOf(this).inlet.socket.remoteAddress;
  }

  /** The server's certificate, for an `https:` URL. */
  get peerCertificate(): Certificate | undefined {
    return this.#source.isSecure ? bodyOf(this).inlet.socket.peerCertificate : undefined;
  }

  /** Where the time went until the header had come. All are 0 for a response made by hand. */
  get timings(): ResponseTimings {
    return this.#source.timings;
  }

  /** Whether reads give the body decompressed. `Content-Encoding` and `Content-Length` stay as they were sent. */
  get decoded(): boolean {
    return bodyOf(this).decoded;
  }

  /** Takes over the socket after a 101, or a 2xx to CONNECT. Bytes that came early are read from it first. */
  upgrade(): Socket {
    if (!this.#holdsSocket) {
      const expected = "expected a 101, or a 2xx to CONNECT, not yet upgraded or closed";
      throw new ValueError(
        "NOT_UPGRADED",
        `Cannot take the socket of a response with status ${this.status}: ${expected}`,
      );
    }
    this.#holdsSocket = false;
    return this.#source.takeSocket();
  }

  /** Gives up on the body: a small remainder is drained, a larger one costs the connection. Unread bytes are lost. */
  close(): void {
    if (this.#holdsSocket) this.#source.dropSocket();
    this.#holdsSocket = false;
    if (!this.ended) bodyOf(this).cancel(new ReadAbortedError("CLOSED", "Cannot read: the response has been closed"));
  }

  /** Does what `close` does. */
  [Symbol.dispose](): void {
    this.close();
  }
}

function sourceByHand(connection: HttpConnection, header: ResponseHeader): Omit<ResponseSource, "inlet"> {
  return {
    url: "",
    signal: undefined,
    timings: { queued: 0, connect: 0, tls: 0, firstByte: 0, reused: false },
    isSecure: true,
    switched: switchesOn(connection, header),
    takeSocket: () => connection.detach(),
    dropSocket: () => connection.close(),
  };
}
