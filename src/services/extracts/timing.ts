import sql from 'sql-template-tag';
import { queryOne, type Queryable } from '../../database/statements.js';
import type { ExtractScheduleEntity } from '../../entities/datasets.js';
import { invalidInput } from '../../errors.js';
import { isTime } from '../../util/dates.js';

export type Timing = Pick<ExtractScheduleEntity, 'frequency' | 'day' | 'time' | 'timeZone'>;

const LAST_DAY = { DAILY: 0, WEEKLY: 7, MONTHLY: 31 };

export async function checkTiming(db: Queryable, { frequency, day, time, timeZone }: Timing): Promise<void> {
  const last = LAST_DAY[frequency];
  if (last === 0 && day !== null) throw invalidInput('INVALID', 'day', 'A daily schedule has no day.');
  if (last > 0 && (day === null || day < 1 || day > last))
    throw invalidInput(
      'INVALID',
      'day',
      `A ${frequency.toLowerCase()} schedule needs a day from 1 to ${last}.`,
    );
  if (time.length !== 5 || !isTime(time))
    throw invalidInput('INVALID', 'time', 'time must be hh:mm, from 00:00 to 23:59.');
  // Abbreviations are rejected, because PostgreSQL would treat a name such as CET as a fixed offset.
  const known =
    /^(UTC|[A-Z]\w+(\/[\w+-]+)+)$/.test(timeZone) &&
    (await db.query(sql`SELECT FROM pg_timezone_names WHERE name = ${timeZone}`)).length > 0;
  if (!known)
    throw invalidInput('INVALID', 'timeZone', 'timeZone must be UTC or an IANA name such as Europe/Vienna.');
}

/**
 * Returns the first scheduled time after `after`, which defaults to the database's current time. When daylight saving
 * skips the time, the run moves forward with the clocks. When the time occurs twice, the second is used.
 */
export async function nextRun(
  db: Queryable,
  { frequency, day, time, timeZone }: Timing,
  after: Date | null = null,
): Promise<Date> {
  const onDay = {
    DAILY: sql`TRUE`,
    WEEKLY: sql`extract(isodow FROM date) = ${day}`,
    MONTHLY: sql`extract(day FROM date) = least(${day}::int,
      extract(day FROM date_trunc('month', date::timestamp) + interval '1 month - 1 day'))`,
  }[frequency];
  const { at } = await queryOne<{ at: Date }>(
    db,
    sql`SELECT min(at) AS at FROM coalesce(${after}::timestamptz, now()) since, generate_series(-1, 62) days,
        LATERAL (SELECT (since AT TIME ZONE ${timeZone})::date + days AS date) local,
        LATERAL (SELECT (date + ${time}::time) AT TIME ZONE ${timeZone} AS at) moment
      WHERE at > since AND ${onDay}`,
  );
  return at;
}
