/** Converts degrees to radians. */
export function degToRad(degrees: number): number {
  return degrees * (Math.PI / 180);
}

/** Converts radians to degrees. */
export function radToDeg(radians: number): number {
  return radians / (Math.PI / 180);
}

/** The sine of `x` radians. */
export function sin(x: number): number {
  return Math.sin(x);
}

/** The cosine of `x` radians. */
export function cos(x: number): number {
  return Math.cos(x);
}

/** The tangent of `x` radians. */
export function tan(x: number): number {
  return Math.tan(x);
}

/** The cotangent of `x` radians. */
export function cot(x: number): number {
  return 1 / Math.tan(x);
}

/** The secant of `x` radians. */
export function sec(x: number): number {
  return 1 / Math.cos(x);
}

/** The cosecant of `x` radians. */
export function csc(x: number): number {
  return 1 / Math.sin(x);
}

/** The angle whose sine is `x`, from −π/2 to π/2. */
export function arcsin(x: number): number {
  return Math.asin(x);
}

/** The angle whose cosine is `x`, from 0 to π. */
export function arccos(x: number): number {
  return Math.acos(x);
}

/** The angle whose tangent is `x`, from −π/2 to π/2. */
export function arctan(x: number): number {
  return Math.atan(x);
}

/** The angle whose cotangent is `x`: `arctan(1 / x)`. */
export function arccot(x: number): number {
  return Math.atan(1 / x);
}

/** The angle whose secant is `x`: `arccos(1 / x)`. */
export function arcsec(x: number): number {
  return Math.acos(1 / x);
}

/** The angle whose cosecant is `x`: `arcsin(1 / x)`. */
export function arccsc(x: number): number {
  return Math.asin(1 / x);
}

/** The angle from the positive x axis to the point (`x`, `y`), from −π to π. */
export function arctan2(y: number, x: number): number {
  return Math.atan2(y, x);
}
