import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { CircularBuffer, MarkableCircularBuffer } from "../../buffer/mod.ts";

test("a ring offers its free space in two stretches when that wraps", () => {
  const buffer = new CircularBuffer(5);
  buffer.add(Uint8Array.of(1, 2, 3));
  buffer.del(2);
  buffer.next().set([4, 5]);
  assert.equal(buffer.pack(4), 2);
  buffer.next().set([6, 7]);
  assert.equal(buffer.pack(4), 2);
  assert.deepEqual([[...buffer], buffer.next().length], [[3, 4, 5, 6, 7], 0]);
});

test("an emptied ring offers all of its capacity", () => {
  const buffer = new CircularBuffer();
  buffer.del(buffer.add(new Uint8Array(100)));
  assert.equal(buffer.next().length, 8192);
});

test("space being filled stays valid while the data before it is removed", () => {
  const buffer = new CircularBuffer(4);
  buffer.add(Uint8Array.of(1, 2));
  const space = buffer.next();
  buffer.del(2);
  space.set([3, 4]);
  buffer.pack(2);
  assert.deepEqual([...buffer], [3, 4]);
});

test("marks() resumes where the last scan stopped", () => {
  const buffer = new MarkableCircularBuffer(4);
  buffer.add(Uint8Array.of(1, 2, 3));
  for (const byte of buffer.marks()) if (byte === 2) break;
  assert.deepEqual([buffer.lenMarks, [...buffer.marks()], buffer.lenMarks, buffer.length], [2, [3], 3, 3]);
});

test("a ring refuses bad arguments", () => {
  assert.throws(() => new CircularBuffer(0), { name: "ValueError", code: "BAD_SIZE" });
  const buffer = new MarkableCircularBuffer(4);
  for (const method of ["pack", "del", "mark", "popMarks"]) {
    for (const size of [-1, 0.5, NaN]) assert.throws(() => buffer[method](size), { code: "BAD_SIZE" });
  }
  for (const byte of ["\n", 256, -1]) assert.throws(() => buffer.markUntil(byte), { code: "BAD_BYTE" });
  assert.throws(() => buffer.add([1]), { code: "BAD_BYTES" });
});

test("any run of operations on a ring agrees with a plain array", () => {
  const names = ["add", "fill", "get", "del", "mark", "markAll", "markUntil", "popMarks"];
  const step = fc.tuple(fc.constantFrom(...names), fc.nat(6), fc.uint8Array({ max: 6, maxLength: 9 }));
  const steps = fc.array(step, { minLength: 20, maxLength: 60 });
  const agrees = fc.property(fc.integer({ min: 1, max: 12 }), steps, (capacity, steps) => {
    const buffer = new MarkableCircularBuffer(capacity);
    const data = [];
    let marked = 0;
    for (const [name, n, bytes] of steps) {
      if (name === "add") {
        const taken = bytes.subarray(0, capacity - data.length);
        assert.equal(buffer.add(bytes), taken.length);
        data.push(...taken);
      } else if (name === "fill") {
        const space = buffer.next();
        assert.equal(space.length === 0, data.length === capacity);
        const taken = bytes.subarray(0, space.length);
        space.set(taken);
        assert.equal(buffer.pack(bytes.length), taken.length);
        data.push(...taken);
      } else if (name === "get") {
        const dest = new Uint8Array(n);
        assert.deepEqual([...dest.subarray(0, buffer.get(dest))], data.slice(0, n));
      } else if (name === "del") {
        assert.equal(buffer.del(n), data.splice(0, n).length);
        marked = Math.max(0, marked - n);
      } else if (name === "mark") {
        const count = data.slice(marked, marked + n).length;
        assert.equal(buffer.mark(n), count);
        marked += count;
      } else if (name === "markAll") {
        buffer.markAll();
        marked = data.length;
      } else if (name === "markUntil") {
        const index = data.indexOf(n, marked);
        assert.equal(buffer.markUntil(n), index >= 0);
        marked = index < 0 ? data.length : index + 1;
      } else {
        assert.deepEqual([...buffer.popMarks(n)], data.splice(0, marked).slice(0, Math.max(0, marked - n)));
        marked = 0;
      }
      assert.deepEqual([[...buffer], buffer.length, buffer.lenMarks], [data, data.length, marked]);
    }
  });
  fc.assert(agrees, { seed: 1, numRuns: 200 });
});
