import type { Sql } from 'sql-template-tag';
import { ApiError } from '../../errors.js';
import { textFault } from '../../util/text.js';

export const TIME_ORDERS = ['OLDEST_FIRST', 'NEWEST_FIRST'] as const;
export type TimeOrder = (typeof TIME_ORDERS)[number];

/** A filter's parts may be left out or null. */
export type Filter<Parts> = { [Name in keyof Parts]?: Parts[Name] | null };

/** The SQL terms for the parts of a filter that are given. */
export function termsOf<Parts>(
  filter: Filter<Parts>,
  terms: { [Name in keyof Parts]: (value: Parts[Name]) => Sql },
): Sql[] {
  return (Object.keys(terms) as (keyof Parts)[]).flatMap((name) => {
    const value = filter[name];
    const fault = typeof value === 'string' ? textFault(value) : undefined;
    if (fault) throw new ApiError('BAD_USER_INPUT', `"${String(name)}" ${fault}.`);
    return value == null ? [] : [terms[name](value)];
  });
}
