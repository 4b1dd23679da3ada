// How much one connection lets its peer send (RFC 9113, section 5.2). The connection's window is given back as data
// arrives, so an unread stream holds up no other. Memory is bounded by the streams' windows, which start small and
// grow, out of one reserve, for readers that keep up with a fast peer.
import { DEFAULT_WINDOW, WINDOW_UPDATE } from "./_protocol.ts";
import type { Http2Sender } from "./_sender.ts";

const CONNECTION_WINDOW = 32 * 2 ** 20;
const LARGEST_STREAM_WINDOW = 8 * 2 ** 20;
const RESERVE = 16 * 2 ** 20;

export class Windows {
  /** What each stream starts with. At least the default, which a peer may use before it has seen the settings. */
  readonly initial: number;

  readonly #sender: Http2Sender;
  #arrived = 0;
  #reserve = RESERVE;

  constructor(sender: Http2Sender, initial: number) {
    this.#sender = sender;
    this.initial = initial;
  }

  open(): void {
    this.credit(0, CONNECTION_WINDOW - DEFAULT_WINDOW);
  }

  /** Counts a DATA frame, whether or not any stream wants it. */
  count(size: number): void {
    if ((this.#arrived += size) < CONNECTION_WINDOW / 4) return;
    const arrived = this.#arrived;
    this.#arrived = 0;
    this.credit(0, arrived);
  }

  credit(id: number, size: number): void {
    this.#sender.control(WINDOW_UPDATE, 0, id, size);
  }

  /** Gives as much of `wanted` as a window of `size` may grow by. Less than 0 hands that much back. */
  lend(size: number, wanted: number): number {
    const loan = Math.min(wanted, LARGEST_STREAM_WINDOW - size, this.#reserve);
    this.#reserve -= loan;
    return loan;
  }

  /** Takes back what a window of `size` has grown by. */
  repay(size: number): void {
    this.#reserve += size - this.initial;
  }
}
