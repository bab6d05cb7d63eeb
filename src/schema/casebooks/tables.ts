import { DATE_ORDERS, DECIMAL_SEPARATORS, type TableFormat } from '../../formats/tables/table.js';
import { defineEnum, InputType, Optional, Required } from '../core/decorators.js';

export const DateOrder = defineEnum('DateOrder', 'How to read a date such as 01/02/2026.', DATE_ORDERS);
const DecimalSeparator = defineEnum(
  'DecimalSeparator',
  'How to read a number such as 1,234.',
  DECIMAL_SEPARATORS,
);

@InputType('What a table cannot say about itself. A row that is ambiguous without it fails.')
export class TableFormatInput implements TableFormat {
  @Optional(() => String, 'Needed only if it is not a tab, pipe, semicolon or comma.')
  delimiter?: string | null;

  @Optional(() => String, 'For text that is neither Unicode nor windows-1252, such as windows-1250.')
  encoding?: string | null;

  @Optional(() => String, 'Needed only if several sheets of a workbook have the participant column.')
  sheet?: string | null;

  @Optional(() => DateOrder, 'For dates that end in the year.')
  dateOrder?: TableFormat['dateOrder'];

  @Optional(() => DecimalSeparator, 'The other sign then parts the thousands.')
  decimalSeparator?: TableFormat['decimalSeparator'];
}

@InputType('A column and its item.')
class ColumnMappingInput {
  @Required(() => String, "The column's heading, in any case.")
  column!: string;

  @Optional(() => String, 'The same as `column`, if left out.')
  itemOid?: string | null;
}

@InputType("How a table's rows become one form's values. Columns that it does not name are ignored.")
export class TableMappingInput {
  @Required(() => String, 'The column of participant IDs. The first row that has this heading is the header.')
  participantColumn!: string;

  @Optional(() => String, "The column with the OID of a new participant's site.")
  siteColumn?: string | null;

  @Optional(() => String, 'The event of every row.')
  eventOid?: string | null;

  @Optional(() => String, "Instead, the column with each row's event, by OID or name.")
  eventColumn?: string | null;

  @Optional(() => String, "The column with the event's occurrence, from 1.")
  eventRepeatColumn?: string | null;

  @Optional(
    () => String,
    "The column with the event's date. It finds or schedules an event, and never moves one.",
  )
  startDateColumn?: string | null;

  @Required(() => String, 'The form.')
  formOid!: string;

  @Optional(() => String, "A version's name or OID, which the forms must have.")
  formVersion?: string | null;

  @Optional(() => String, 'The column with the row of a repeating group, from 1.')
  rowColumn?: string | null;

  @Required(() => [ColumnMappingInput], 'The columns to import.')
  columns!: ColumnMappingInput[];

  @Optional(
    () => [String],
    'The items that identify an occurrence or row that has no number, so that it can be updated.',
  )
  keyItems?: string[] | null;

  @Optional(() => [String], 'A row is skipped if the form already has its values in all these items.')
  skipItems?: string[] | null;

  @Optional(() => Boolean, 'Marks each form complete.')
  complete?: boolean | null;
}
