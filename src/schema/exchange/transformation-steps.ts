import { Float, Int } from 'type-graphql';
import type { Step } from '../../formats/tables/steps.js';
import type { TableFormat } from '../../formats/tables/table.js';
import { DateOrder } from '../casebooks/tables.js';
import { InputType, Optional, Required } from '../core/decorators.js';

@InputType('A step that works on one column.')
class ColumnStep {
  @Required(() => String, "The column's heading.")
  column!: string;
}

@InputType('Gives a column another heading.')
class RenameStep extends ColumnStep {
  @Required(() => String, 'The new heading.')
  to!: string;
}

@InputType('A value and its replacement.')
class Recoding {
  @Required(() => String, 'The value as it appears in the file. It is case-sensitive.')
  from!: string;

  @Required(() => String, 'The replacement. An empty string means no value.')
  to!: string;
}

@InputType("Replaces a column's values.")
class RecodeStep extends ColumnStep {
  @Required(() => [Recoding], 'The replacements.')
  codes!: Recoding[];

  @Optional(() => Boolean, 'Whether to keep a value that is not listed. Otherwise its row fails.')
  keepOthers?: boolean | null;
}

@InputType("Converts a column's dates to ISO 8601.")
class ParseDateStep extends ColumnStep {
  @Optional(
    () => DateOrder,
    "The order of day, month and year. The default is the `dateOrder` of the table's format.",
  )
  dateOrder?: TableFormat['dateOrder'];

  @Optional(() => Boolean, 'Whether to drop the time and keep only the date.')
  dropTime?: boolean | null;
}

@InputType('Limits a conversion to the rows in one unit.')
class UnitChange {
  @Required(
    () => String,
    'The heading of the column that holds the unit. A row with a value but no unit fails.',
  )
  column!: string;

  @Required(() => String, 'The unit to convert.')
  from!: string;

  @Required(() => String, 'The unit that the column holds after the conversion.')
  to!: string;
}

@InputType('Converts numbers to (value + offset) × factor.')
class ConvertStep extends ColumnStep {
  @Required(() => Float, 'The multiplier, such as 0.45359237 for pounds to kilograms.')
  factor!: number;

  @Optional(() => Float, 'The number to add before multiplying, such as -32 for Fahrenheit to Celsius.')
  offset?: number | null;

  @Required(() => Int, 'The number of decimal places to round to. Halves are rounded away from zero.')
  decimals!: number;

  @Optional(
    () => UnitChange,
    'Limits the conversion to rows in one unit. By default, every row is converted.',
  )
  unit?: UnitChange | null;
}

@InputType('Keeps the rows whose cell in a column has one of the listed values.')
class FilterStep extends ColumnStep {
  @Required(() => [String], 'The values to match. An empty string matches a blank cell.')
  values!: string[];

  @Optional(() => Boolean, 'Whether to drop the matching rows instead of keeping them.')
  exclude?: boolean | null;
}

@InputType('Turns a long table into a wide one. Other columns are dropped.')
class PivotStep {
  @Required(
    () => [String],
    'The columns that identify a row. Rows with equal values in them are merged into one.',
  )
  keyColumns!: string[];

  @Required(() => String, 'The column whose values become the new headings.')
  nameColumn!: string;

  @Required(() => String, 'The column whose values fill the new columns.')
  valueColumn!: string;
}

@InputType('One step of a transformation. Set exactly one field.')
export class TransformationStep implements Step {
  @Optional(() => RenameStep, 'Renames a column.')
  rename?: RenameStep | null;

  @Optional(() => RecodeStep, 'Replaces values.')
  recode?: RecodeStep | null;

  @Optional(() => ParseDateStep, 'Parses dates.')
  parseDate?: ParseDateStep | null;

  @Optional(() => ConvertStep, 'Converts units.')
  convert?: ConvertStep | null;

  @Optional(() => FilterStep, 'Keeps or drops rows.')
  filter?: FilterStep | null;

  @Optional(() => PivotStep, 'Pivots from long to wide.')
  pivot?: PivotStep | null;
}
