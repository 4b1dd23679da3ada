/** Whether `s` is one or more ASCII letters. */
export function isAlphaAscii(s: string): boolean {
  return s !== "" && !/[^A-Za-z]/.test(s);
}

/** Whether `s` is one or more ASCII letters and digits. */
export function isAlphaNumeric(s: string): boolean {
  return s !== "" && !/[^A-Za-z0-9]/.test(s);
}

/** Whether `s` is one or more of the digits 0 to 9. */
export function isDigit(s: string): boolean {
  return s !== "" && !/\D/.test(s);
}

/** Whether `s` is one or more ASCII whitespace characters. */
export function isSpaceAscii(s: string): boolean {
  return s !== "" && isEmptyOrWhitespace(s);
}

/** Whether `s` is one or more of a to z. With `skipNonAlpha`, what is not an ASCII letter is passed over. */
export function isLowerAscii(s: string, skipNonAlpha = false): boolean {
  // Strictly true, so that the index that `filter` and `every` pass does not switch it on.
  return /[a-z]/.test(s) && !(skipNonAlpha === true ? /[A-Z]/ : /[^a-z]/).test(s);
}

/** Whether `s` is one or more of A to Z. With `skipNonAlpha`, what is not an ASCII letter is passed over. */
export function isUpperAscii(s: string, skipNonAlpha = false): boolean {
  return /[A-Z]/.test(s) && !(skipNonAlpha === true ? /[a-z]/ : /[^A-Z]/).test(s);
}

/** Whether `s` holds nothing but ASCII whitespace. */
export function isEmptyOrWhitespace(s: string): boolean {
  return !/[^ \t-\r]/.test(s);
}

/**
 * Whether `s` is `null`, `undefined` or empty.
 *
 * @deprecated Use `!s`.
 */
export function isNilOrEmpty(s: string | null | undefined): boolean {
  return !s;
}

/** Whether `s` is `null`, `undefined` or nothing but ASCII whitespace. */
export function isNilOrWhitespace(s: string | null | undefined): boolean {
  return !s || isEmptyOrWhitespace(s);
}

/** Whether `s` is an ASCII letter or underscore, followed by any ASCII letters, digits and underscores. */
export function validIdentifier(s: string): boolean {
  return /^[A-Za-z_]/.test(s) && !/\W/.test(s);
}
