// What the Fetch standard says of methods.

/** Whether no `Request` can have `method`. */
export function isForbiddenMethod(method: string): boolean {
  return /^(CONNECT|TRAC[EK])$/i.test(method);
}

/** Six methods are put in upper case. The others, PATCH among them, stay as they were given. */
export function normalizeMethod(method: string): string {
  return /^(DELETE|GET|HEAD|OPTIONS|POST|PUT)$/i.test(method) ? String(method).toUpperCase() : method;
}
