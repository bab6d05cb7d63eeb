import { GraphQLError, GraphQLScalarType } from 'graphql';
import { GraphQLDateTimeISO } from 'graphql-scalars';

// Only the format is checked here. Services report a date that does not exist as a userError on its
// field.
function requireDateFormat(value: unknown): string {
  if (typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value)) return value;
  throw new GraphQLError('A Date is written as YYYY-MM-DD.');
}

export const CalendarDate = new GraphQLScalarType({
  name: 'Date',
  description: 'A calendar date as YYYY-MM-DD. It has no time zone, and reads the same everywhere.',
  serialize: requireDateFormat,
  parseValue: requireDateFormat,
});

export const DateTime = new GraphQLScalarType({
  ...GraphQLDateTimeISO.toConfig(),
  name: 'DateTime',
  description: 'A moment, as in 2026-03-01T09:30:00.000Z. Input may have any offset; output is in UTC.',
  extensions: {},
});
