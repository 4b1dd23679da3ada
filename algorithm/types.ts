/** An array or a typed array that is changed in place. */
export interface Sequence<T> {
  /** How many elements it has. */
  readonly length: number;
  /** Its elements. */
  [index: number]: T;
  /** Asked for only so that a `readonly` array, which lacks it, is refused. */
  reverse(): unknown;
}

/** What copying an `A` gives: a typed array of the same kind, or else a plain array that may be changed. */
export type Copy<A extends ArrayLike<unknown>> = A extends ArrayBufferView ? A : A[number][];

/** What {@link cmp} can order. Arrays stand for tuples, and compare element by element. */
export type Comparable = number | bigint | string | boolean | ArrayLike<number | bigint> | readonly Comparable[];

/** Gives a negative number if `x` comes before `y`, a positive one if it comes after, and 0 if they tie. */
export type Comparator<T, K = T> = (x: T, y: K) => number;

/** The indexes from `first` through `last`. It is empty when `last` is below `first`. */
export type Slice = readonly [first: number, last: number];
