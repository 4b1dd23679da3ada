// Compressing messages (RFC 7692, section 7.2.1).
import { Gatherer } from "../../internal/gatherer.ts";
import { deflateAtOnce, Engine } from "../../internal/host/raw_deflate.ts";
import { encodeUtf8 } from "../../internal/host/text.ts";
import { Deferred, DONE, handled } from "../../internal/promises.ts";
import { Queue } from "../../internal/queue.ts";
import type { Agreement } from "./_extensions.ts";
import { CLOSE, COMPRESSED } from "./_frame.ts";
import { Pace } from "./_pace.ts";

/** A message up to this size is compressed on the spot, which is much cheaper than a stream. */
const AT_ONCE = 32 * 1024;
const SLICE = 128 * 1024;
/** The end of a sync flush, which is the same each time and so is left out. */
const FLUSH_MARK = 4;
/** zlib's least. It keeps 262 bytes of its window free, so it never refers further back than 8 bits allow. */
const LEAST_WINDOW_BITS = 9;
const WORK_PER_MESSAGE = 80_000;
const WORK_PER_BYTE = 30;

/** Where the frames go. */
export interface Outlet {
  /** Whether the connection is lost, so that `write` rejects. */
  readonly failed: boolean;
  write(opcode: number, data: string | Uint8Array, size: number): Promise<void>;
}

interface Job {
  opcode: number;
  data: string | Uint8Array;
  size: number;
  sent: Deferred<void>;
}

/** Compresses the messages that are worth it, and keeps every frame in its place behind one that takes a while. */
export class Compressor {
  /** The number of bytes that wait here. */
  size = 0;
  /** Resolves once all that has been sent so far is with the outlet. */
  idle: Promise<void> = DONE;

  readonly #outlet: Outlet;
  readonly #onProgress: () => void;
  readonly #minSize: number;
  readonly #windowBits: number;
  readonly #keepsContext: boolean;
  readonly #jobs = new Queue<Job>();
  readonly #pace = new Pace();
  /** Remembers the earlier messages, if they may be referred to. */
  #engine: Engine | undefined;

  constructor({ minSize, windowBits, keepsContext }: Agreement, outlet: Outlet, onProgress: () => void) {
    this.#outlet = outlet;
    this.#onProgress = onProgress;
    this.#minSize = Math.max(minSize, 1);
    this.#windowBits = Math.max(windowBits, LEAST_WINDOW_BITS);
    this.#keepsContext = keepsContext;
  }

  send(opcode: number, data: string | Uint8Array, size: number): Promise<void> {
    const isFirst = this.#jobs.length === 0;
    if (isFirst && this.#isQuick(opcode, size) && !this.#pace.isDue) return this.#sendQuickly(opcode, data, size);
    const sent = new Deferred<void>();
    // A copy, so that a buffer which is changed or transferred too soon cannot spoil the frames or zlib's window.
    this.#jobs.push({ opcode, data: typeof data === "string" ? data : new Uint8Array(data), size, sent });
    this.size += size;
    if (isFirst) this.idle = this.#work();
    return handled(sent.promise);
  }

  /** Frees zlib's state, once the outlet has failed. */
  close(): void {
    this.idle.then(() => this.#forget());
  }

  #isWanted(opcode: number, size: number): boolean {
    return opcode < CLOSE && size >= this.#minSize && !this.#outlet.failed;
  }

  #isQuick(opcode: number, size: number): boolean {
    return !this.#isWanted(opcode, size) || (!this.#keepsContext && size <= AT_ONCE);
  }

  #sendQuickly(opcode: number, data: string | Uint8Array, size: number): Promise<void> {
    if (!this.#isWanted(opcode, size)) return this.#outlet.write(opcode, data, size);
    const bytes = bytesOf(data);
    this.#pace.spend(WORK_PER_MESSAGE + WORK_PER_BYTE * size);
    return this.#writeBest(opcode, bytes, deflateAtOnce(bytes, this.#windowBits));
  }

  async #work(): Promise<void> {
    for (let job; (job = this.#jobs.first) !== undefined; this.#jobs.shift()) {
      const { opcode, data, size, sent } = job;
      if (this.#pace.isDue) await this.#pace.rest();
      try {
        if (this.#isQuick(opcode, size)) this.#sendQuickly(opcode, data, size).then(sent.resolve, sent.reject);
        else {
          const [bytes, deflated] = await this.#deflate(data);
          this.#writeBest(opcode, bytes, deflated).then(sent.resolve, sent.reject);
        }
      } catch (error) {
        this.#forget(); // The peer will not get the message, so no later one may refer to it.
        sent.reject(error);
      }
      this.size -= size;
    }
  }

  #deflate(data: string | Uint8Array): Promise<[bytes: Uint8Array, deflated: Uint8Array]> {
    const make = () => Engine.deflating(this.#windowBits);
    const use = async (engine: Engine): Promise<[Uint8Array, Uint8Array]> => {
      const bytes = bytesOf(data);
      const output = new Gatherer();
      for (let at = 0; at < bytes.length && !this.#outlet.failed; at += SLICE) {
        const slice = bytes.subarray(at, at + SLICE);
        if (this.#pace.isDue) await this.#pace.rest();
        this.#pace.spend(WORK_PER_MESSAGE + WORK_PER_BYTE * slice.length);
        await engine.feed(slice, (piece) => output.add(piece));
        this.#onProgress();
      }
      return [bytes, output.bytes()];
    };
    return this.#keepsContext ? use(this.#engine ??= make()) : Engine.lend(make, use);
  }

  /** A message that does not shrink goes as it is, unless later ones may refer to it. */
  #writeBest(opcode: number, bytes: Uint8Array, deflated: Uint8Array): Promise<void> {
    const payload = deflated.subarray(0, -FLUSH_MARK);
    if (payload.length >= bytes.length && !this.#keepsContext) return this.#outlet.write(opcode, bytes, bytes.length);
    return this.#outlet.write(opcode | COMPRESSED, payload, payload.length);
  }

  #forget(): void {
    this.#engine?.close();
    this.#engine = undefined;
  }
}

function bytesOf(data: string | Uint8Array): Uint8Array {
  return typeof data === "string" ? encodeUtf8(data) : data;
}
