import assert from "node:assert/strict";
import { test } from "node:test";
import { VectorBuffer } from "../../buffer/mod.ts";

function contents(buffer, start = 0) {
  const dest = new Uint8Array(buffer.capacity);
  return [...dest.subarray(0, buffer.get(dest, start))];
}

test("a vector starts at 8 KiB and may grow to 64 KiB", () => {
  const buffer = new VectorBuffer();
  assert.deepEqual([buffer.capacity, buffer.minCapacity, buffer.maxCapacity, buffer.length], [8192, 8192, 65536, 0]);
});

test("space filled in place becomes data, up to the capacity", () => {
  const buffer = new VectorBuffer(3, 3);
  buffer.next().set([1]);
  assert.equal(buffer.pack(1), 1);
  buffer.next().set([2, 3]);
  assert.equal(buffer.pack(9), 2);
  assert.deepEqual([contents(buffer), buffer.next().length], [[1, 2, 3], 0]);
});

test("add copies what fits and never grows the vector", () => {
  const buffer = new VectorBuffer(2, 64);
  assert.deepEqual([buffer.add(Uint8Array.of(1, 2, 3)), buffer.add(Uint8Array.of(4)), buffer.capacity], [2, 0, 2]);
  assert.deepEqual(contents(buffer), [1, 2]);
});

test("get copies from any start, stops at the end of the data or of dest, and keeps the data", () => {
  const buffer = new VectorBuffer(8, 8);
  buffer.add(Uint8Array.of(1, 2, 3));
  assert.deepEqual([contents(buffer, 1), contents(buffer, 3), contents(buffer, 99)], [[2, 3], [], []]);
  const dest = new Uint8Array(1);
  assert.deepEqual([buffer.get(dest, 1), dest[0], buffer.length], [1, 2, 3]);
});

test("expand doubles, and past the bound throws and loses nothing", () => {
  const buffer = new VectorBuffer(2, 7);
  buffer.add(Uint8Array.of(1, 2));
  buffer.expand();
  assert.throws(() => buffer.expand(), { name: "OverflowError", code: "BUFFER_TOO_LARGE" });
  assert.deepEqual([buffer.capacity, contents(buffer)], [4, [1, 2]]);
});

test("clear keeps the capacity and reset gives it back", () => {
  const buffer = new VectorBuffer(2, Infinity);
  buffer.expand();
  buffer.add(Uint8Array.of(1));
  buffer.clear();
  assert.deepEqual([buffer.capacity, buffer.length], [4, 0]);
  buffer.add(Uint8Array.of(1));
  buffer.reset();
  assert.deepEqual([buffer.capacity, buffer.length], [2, 0]);
});

test("a vector refuses bad arguments and stays as it was", () => {
  for (const args of [[0], [-1], [1.5], [NaN], [8, 4], ["8"]]) {
    assert.throws(() => new VectorBuffer(...args), { name: "ValueError", code: "BAD_SIZE" });
  }
  assert.throws(() => new VectorBuffer(2 ** 60, Infinity), { name: "OverflowError" });
  const buffer = new VectorBuffer(4, 4);
  assert.throws(() => buffer.pack(-1), { code: "BAD_SIZE" });
  assert.throws(() => buffer.add("text"), { code: "BAD_BYTES" });
  assert.throws(() => buffer.get(null), { code: "BAD_BYTES" });
  assert.throws(() => buffer.get(new Uint8Array(1), -1), { name: "IndexError" });
  assert.equal(buffer.length, 0);
});
