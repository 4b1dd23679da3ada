const NOT_ASCII = /[\u0080-\uffff]/;

/** Changes A to Z into lower case, and nothing else. */
export function toLowerAscii(s: string): string {
  return NOT_ASCII.test(s) ? s.replace(/[A-Z]+/g, (run) => run.toLowerCase()) : s.toLowerCase();
}

/** Changes a to z into upper case, and nothing else. */
export function toUpperAscii(s: string): string {
  return NOT_ASCII.test(s) ? s.replace(/[a-z]+/g, (run) => run.toUpperCase()) : s.toUpperCase();
}

/** Changes the first character into upper case if it is one of a to z. */
export function capitalizeAscii(s: string): string {
  return toUpperAscii(s.charAt(0)) + s.slice(1);
}

/** Lowers ASCII letters and drops underscores: `"Foo_bar"` gives `"foobar"`. Not Unicode normalization. */
export function normalize(s: string): string {
  return toLowerAscii(s).replaceAll("_", "");
}

/** Like {@link normalize}, but keeps the first character as it is: `"Foo_bar"` gives `"Foobar"`. */
export function nimIdentNormalize(s: string): string {
  return s.charAt(0) + normalize(s.slice(1));
}

/** Orders two strings by code unit with ASCII letters lowered: negative, zero or positive. */
export function cmpIgnoreCase(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const difference = loweredCodeAt(a, i) - loweredCodeAt(b, i);
    if (difference !== 0) return difference;
  }
  return a.length - b.length;
}

/** Like {@link cmpIgnoreCase}, but also passes over underscores, so `"foo_bar"` equals `"FooBar"`. */
export function cmpIgnoreStyle(a: string, b: string): number {
  for (let i = 0, j = 0;; i++, j++) {
    while (i < a.length && a[i] === "_") i++;
    while (j < b.length && b[j] === "_") j++;
    if (i === a.length || j === b.length) return (a.length - i) - (b.length - j);
    const difference = loweredCodeAt(a, i) - loweredCodeAt(b, j);
    if (difference !== 0) return difference;
  }
}

function loweredCodeAt(s: string, index: number): number {
  const code = s.charCodeAt(index);
  return code >= 0x41 && code <= 0x5a ? code + 0x20 : code;
}
