/** The hyperbolic sine. */
export function sinh(x: number): number {
  return Math.sinh(x);
}

/** The hyperbolic cosine. */
export function cosh(x: number): number {
  return Math.cosh(x);
}

/** The hyperbolic tangent. */
export function tanh(x: number): number {
  return Math.tanh(x);
}

/** The hyperbolic cotangent. */
export function coth(x: number): number {
  return 1 / Math.tanh(x);
}

/** The hyperbolic secant. */
export function sech(x: number): number {
  return 1 / Math.cosh(x);
}

/** The hyperbolic cosecant. */
export function csch(x: number): number {
  return 1 / Math.sinh(x);
}

/** The inverse hyperbolic sine. */
export function arcsinh(x: number): number {
  return Math.asinh(x);
}

/** The inverse hyperbolic cosine. */
export function arccosh(x: number): number {
  return Math.acosh(x);
}

/** The inverse hyperbolic tangent. */
export function arctanh(x: number): number {
  return Math.atanh(x);
}

/** The inverse hyperbolic cotangent: `arctanh(1 / x)`. */
export function arccoth(x: number): number {
  return Math.atanh(1 / x);
}

/** The inverse hyperbolic secant: `arccosh(1 / x)`. */
export function arcsech(x: number): number {
  return Math.acosh(1 / x);
}

/** The inverse hyperbolic cosecant: `arcsinh(1 / x)`. */
export function arccsch(x: number): number {
  return Math.asinh(1 / x);
}
