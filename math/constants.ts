/** The ratio of a circle's circumference to its diameter. */
export const PI: number = 3.141592653589793;
/** A full turn in radians: 2π. */
export const TAU: number = 6.283185307179586;
/** Euler's number, the base of the natural logarithm. */
export const E: number = 2.718281828459045;
/** How many decimal digits of a 64-bit float are meaningful, at most. */
export const MaxFloat64Precision: number = 16;
/** How many decimal digits of a 32-bit float are meaningful, at most. */
export const MaxFloat32Precision: number = 8;
/** How many decimal digits of a `number` are meaningful, at most. */
export const MaxFloatPrecision: number = 16;
/** The smallest positive number that is not subnormal: 2^−1022. */
export const MinFloatNormal: number = 2.2250738585072014e-308;
