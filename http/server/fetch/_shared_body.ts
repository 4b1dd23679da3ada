import { Gatherer } from "../../../internal/gatherer.ts";
import { bodyTooLarge } from "../../exchange/body_reader.ts";
import { bodyOf } from "../../exchange/reader.ts";
import type { FetchRun } from "./fetch_run.ts";

/** A request's body, as the one source of a `Request` and its clones. */
export class SharedBody {
  readonly run: FetchRun;
  /** All that has been read, once there is a clone that may ask for it later. */
  #kept: Gatherer | undefined;
  #keeping: Promise<boolean> | undefined;
  #size = 0;

  constructor(run: FetchRun) {
    this.run = run;
  }

  get limit(): number {
    return bodyOf(this.run.req).limit;
  }

  /** Called before the first read. What is kept is in memory, so from now on every read is bounded. */
  keep(): void {
    this.#kept ??= new Gatherer();
  }

  /** The next piece for a reader that has had `offset` bytes, or `null` at the end. */
  async read(offset: number, isBounded: boolean): Promise<Uint8Array | null> {
    const kept = this.#kept;
    if (kept === undefined) return await this.#next(isBounded);
    while (offset === kept.length) if (!await this.#keepMore(kept)) return null;
    return new Uint8Array(kept.bytes().subarray(offset));
  }

  async readAll(): Promise<Uint8Array<ArrayBuffer>> {
    const kept = this.#kept;
    if (kept === undefined) return await this.run.req.readAll();
    while (await this.#keepMore(kept));
    return new Uint8Array(kept.bytes());
  }

  /** Readers share one read at a time. The end, or a failure, is the answer to all later ones. */
  #keepMore(kept: Gatherer): Promise<boolean> {
    return this.#keeping ??= this.#next(true).then((piece) => {
      if (piece === null) return false;
      kept.add(piece);
      this.#keeping = undefined;
      return true;
    });
  }

  async #next(isBounded: boolean): Promise<Uint8Array | null> {
    const { req } = this.run;
    const limit = isBounded ? this.limit : Infinity;
    if ((bodyOf(req).inlet.body.length ?? 0) > limit) throw bodyTooLarge("Request", limit);
    const piece = await req.read();
    if ((this.#size += piece?.length ?? 0) > limit) throw bodyTooLarge("Request", limit);
    return piece;
  }
}
