/** Shows a value in an error message: text quoted, escaped and cut short, objects by their type alone. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 80)) + (value.length > 80 ? "..." : "");
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  const type = value.constructor?.name ?? "Object";
  return type === "Object" ? "a plain object" : `an object of type ${type}`;
}
