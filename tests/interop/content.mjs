// Bodies that both ends of a test can make, and the short form in which they are compared.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";

const period = Buffer.alloc(65_521);
for (let index = 0, state = 1; index < period.length; index++) period[index] = state = state * 48_271 % 2_147_483_647;

/** `size` bytes that take every value and do not compress. */
export function noise(size) {
  return Buffer.alloc(size, period);
}

/** Numbered lines, enough for many reads. */
export const PROSE = Array.from({ length: 10_000 }, (_, line) => `Line ${line}: naïve café ☕ 東京\n`).join("");

export function digest(content) {
  return `${Buffer.byteLength(content)}:${createHash("sha256").update(content).digest("hex")}`;
}
