// When many connections are busy, their small writes wait for the end of the event loop's turn and go out back to back.
// Each write wakes a peer and leaves the CPU's caches cold, so one run of work and one of writes costs far less than
// the two interleaved. A lone connection, or one whose work is slow, is never held back.
import { nextTurn } from "../../internal/host/timers.ts";

/** Bounds the number of blocks in use. */
const MOST_MEMBERS = 64;
/** A batch that is this many ms old takes no more members. */
const OLDEST = 3;

export interface BatchMember {
  /** Tells members apart without keeping the last one alive. */
  readonly id: number;
  uncork(): void;
}

let members: BatchMember[] = [];
let isScheduled = false;
let lastId = 0;
let lastTime = 0;

/** Whether a batch is open, or another connection has written in this very ms. If not, whatever waits goes out now. */
export function isCrowded({ id }: BatchMember): boolean {
  const now = Date.now();
  if (members.length > 0) {
    if (members.length < MOST_MEMBERS && now >= lastTime && now - lastTime < OLDEST) return true;
    sendBatch();
  }
  const crowded = now === lastTime && id !== lastId;
  lastTime = now;
  lastId = id;
  return crowded;
}

/** Has `member` uncorked with the next batch. */
export function joinBatch(member: BatchMember): void {
  if (members[members.length - 1] !== member) members.push(member);
  schedule();
}

function schedule(): void {
  if (isScheduled) return;
  isScheduled = true;
  nextTurn(() => {
    isScheduled = false;
    sendBatch();
  });
}

function sendBatch(): void {
  const batch = members;
  members = [];
  for (const member of batch) member.uncork();
}
