// Calendar dates are checked as text and never pass through a time zone.

function daysIn(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return [4, 6, 9, 11].includes(month) ? 30 : 31;
}

/** YYYY, YYYY-MM or YYYY-MM-DD. */
export function isPartialDate(text: string): boolean {
  const match = /^(\d{4})(?:-(\d\d)(?:-(\d\d))?)?$/.exec(text);
  if (!match) return false;
  const [year, month, day] = [Number(match[1]), Number(match[2] ?? 1), Number(match[3] ?? 1)];
  return year >= 1 && month >= 1 && month <= 12 && day >= 1 && day <= daysIn(year, month);
}

export const isDate = (text: string): boolean => text.length === 10 && isPartialDate(text);

/** hh:mm, with optional seconds, fraction and offset. */
export const isTime = (text: string): boolean =>
  /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?(Z|[+-](0\d|1[0-4]):[0-5]\d)?$/.test(text);

const clocks = new Map<string, Intl.DateTimeFormat>();

/** What clocks show in a time zone, or else in UTC, as YYYY-MM-DDThh:mm:ss. */
export function localTime(moment: Date, timeZone: string | null): string {
  if (timeZone === null) return moment.toISOString().slice(0, 19);
  // Swedish writes dates and times as ISO 8601 does.
  const clock =
    clocks.get(timeZone) ??
    new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  clocks.set(timeZone, clock);
  return clock.format(moment).replace(' ', 'T');
}

export const DAY_MS = 86_400_000;

/** Days since 1970 as ISO 8601, in UTC. Empty outside the years 0 to 9999. */
export function isoText(days: number): string {
  const date = new Date(Math.round(days * DAY_MS));
  return date.getUTCFullYear() >= 0 && date.getUTCFullYear() <= 9999 ? date.toISOString() : '';
}
