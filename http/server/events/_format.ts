import { ValueError } from "../../../errors.ts";
import { show } from "../../../internal/show.ts";
import type { OutgoingEvent } from "./types.ts";

const MEMBERS = ["data", "event", "id", "retry"];

/** An event as it stands in the stream (HTML, section 9.2.5). No text in it can start a field or another event. */
export function formatEvent(given: string | OutgoingEvent): string {
  if (typeof given === "string") return `${dataLines(given)}\n`;
  if (typeof given !== "object" || given === null || !MEMBERS.some((name) => name in given)) {
    throw badEvent(given, "an event", "text or { data, event, id, retry }; for JSON, use JSON.stringify");
  }
  // Such an object is most likely a record that was meant to be the data.
  const stray = Object.keys(given).find((name) => !MEMBERS.includes(name));
  if (stray !== undefined) throw badEvent(stray, "a member of an event", "data, event, id or retry; put JSON in data");

  const { data, event, id, retry } = given;
  let text = "";
  if (event !== undefined) text += `event: ${oneLine("an event's name", event)}\n`;
  if (id !== undefined) text += `id: ${oneLine("an event's id", Number.isFinite(id) ? String(id) : id)}\n`;
  if (retry !== undefined) {
    if (!Number.isSafeInteger(retry) || retry < 0) throw badEvent(retry, "retry", "a whole number of milliseconds");
    text += `retry: ${retry}\n`;
  }
  if (typeof data === "string") text += dataLines(data);
  else if (data !== undefined) throw badEvent(data, "an event's data", "text; for JSON, use JSON.stringify");
  else if (event !== undefined) text += dataLines(""); // A reader drops an event that has no data line.
  return `${text}\n`;
}

function dataLines(data: string): string {
  return `data: ${data.replace(/\r\n?|\n/g, "\ndata: ")}\n`;
}

function oneLine(role: string, value: unknown): string {
  if (typeof value === "string" && !/[\0\n\r]/.test(value)) return value;
  throw badEvent(value, role, "text with no line break or NUL");
}

function badEvent(value: unknown, role: string, expected: string): ValueError {
  return new ValueError("BAD_EVENT", `Cannot send ${show(value)} as ${role}: expected ${expected}`);
}
