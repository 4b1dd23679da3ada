import { nextTurn } from "../../internal/host/timers.ts";

const WORK_PER_TURN = 4_000_000;

/** Keeps one connection from starving the event loop. Work is estimated in nanoseconds, since a clock costs more. */
export class Pace {
  #work = 0;

  /** Whether the others should have a turn before more is done. */
  get isDue(): boolean {
    return this.#work > WORK_PER_TURN;
  }

  spend(work: number): void {
    this.#work += work;
  }

  /** Resolves once the others have had a turn. */
  rest(): Promise<void> {
    this.#work = 0;
    return new Promise((resolve) => nextTurn(resolve));
  }
}
