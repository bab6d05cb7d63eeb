import type { Sql } from 'sql-template-tag';
import { ApiError } from '../../errors.js';
import { textProblem } from '../../util/text.js';

export const TIME_ORDERS = ['OLDEST_FIRST', 'NEWEST_FIRST'] as const;
export type TimeOrder = (typeof TIME_ORDERS)[number];

/** A filter whose fields may each be omitted or null. */
export type Filter<Fields> = { [Name in keyof Fields]?: Fields[Name] | null };

/** Returns a SQL condition for each field of the filter that is set. */
export function filterConditions<Fields>(
  filter: Filter<Fields>,
  terms: { [Name in keyof Fields]: (value: Fields[Name]) => Sql },
): Sql[] {
  return (Object.keys(terms) as (keyof Fields)[]).flatMap((name) => {
    const value = filter[name];
    const problem = typeof value === 'string' ? textProblem(value) : undefined;
    if (problem) throw new ApiError('BAD_USER_INPUT', `"${String(name)}" ${problem}.`);
    return value == null ? [] : [terms[name](value)];
  });
}
