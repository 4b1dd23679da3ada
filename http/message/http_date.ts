// HTTP dates, both ways (RFC 9110, section 5.6.7).

const MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec";

/** The preferred form, then those of RFC 850 and of asctime. */
const FORMS = [
  /^[A-Z][a-z]{2}, (?<day>\d\d) (?<month>[A-Z][a-z]{2}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^[A-Z][a-z]{2,5}day, (?<day>\d\d)-(?<month>[A-Z][a-z]{2})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^[A-Z][a-z]{2} (?<month>[A-Z][a-z]{2}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
];

let presentText = "";
let presentSecond: number | undefined;

/** The present, as the value of a `Date` field. */
export function httpDate(): string {
  const now = Math.floor(Date.now() / 1000);
  if (now !== presentSecond) {
    presentSecond = now;
    presentText = new Date(now * 1000).toUTCString();
  }
  return presentText;
}

/**
 * The time in ms that an HTTP date stands for, or `undefined` if it is none.
 * `Date.parse` will not do: it finds a date in nearly any text, and reads one of these forms in local time.
 */
export function parseHttpDate(text: string): number | undefined {
  const parts = FORMS.find((form) => form.test(text))?.exec(text)?.groups;
  if (parts === undefined || !MONTHS.includes(parts.month)) return undefined;
  const [hour, minute, second] = parts.time.split(":").map(Number);
  const day = Number(parts.day);
  const date = new Date(Date.UTC(fullYear(parts.year), MONTHS.indexOf(parts.month) / 3, day, hour, minute));
  return date.getUTCDate() === day && minute < 60 && second <= 60 ? date.getTime() + second * 1000 : undefined;
}

/** Two digits mean the last such year that is at most 50 years ahead. */
function fullYear(digits: string): number {
  if (digits.length === 4) return Number(digits);
  const latest = new Date().getUTCFullYear() + 50;
  return latest - (latest - Number(digits)) % 100;
}
