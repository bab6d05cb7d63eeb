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

@InputType('A value, and what takes its place.')
class Recoding {
  @Required(() => String, 'As in the file. Case matters.')
  from!: string;

  @Required(() => String, 'Empty for no value.')
  to!: string;
}

@InputType("Replaces a column's values.")
class RecodeStep extends ColumnStep {
  @Required(() => [Recoding], 'The replacements.')
  codes!: Recoding[];

  @Optional(() => Boolean, 'Keeps a value that is not listed. Otherwise its row fails.')
  keepOthers?: boolean | null;
}

@InputType("Brings a column's dates into ISO 8601.")
class ParseDateStep extends ColumnStep {
  @Optional(() => DateOrder, "The format's, if left out.")
  dateOrder?: TableFormat['dateOrder'];

  @Optional(() => Boolean, 'Keeps only the day.')
  dropTime?: boolean | null;
}

@InputType('Limits a conversion to the rows in one unit.')
class UnitChange {
  @Required(() => String, 'The column of units. A value without one fails its row.')
  column!: string;

  @Required(() => String, 'The unit to convert.')
  from!: string;

  @Required(() => String, 'What that column says afterwards.')
  to!: string;
}

@InputType('Converts numbers to (value + offset) × factor.')
class ConvertStep extends ColumnStep {
  @Required(() => Float, 'As in 0.45359237 for pounds to kilograms.')
  factor!: number;

  @Optional(() => Float, 'As in -32 for Fahrenheit to Celsius.')
  offset?: number | null;

  @Required(() => Int, 'The decimals to round to. Halves go away from zero.')
  decimals!: number;

  @Optional(() => UnitChange, 'Every row is converted, if left out.')
  unit?: UnitChange | null;
}

@InputType('Keeps the rows that have one of some values.')
class FilterStep extends ColumnStep {
  @Required(() => [String], 'An empty one stands for a blank cell.')
  values!: string[];

  @Optional(() => Boolean, 'Drops those rows instead.')
  exclude?: boolean | null;
}

@InputType('Turns a long table into a wide one. Other columns are dropped.')
class PivotStep {
  @Required(() => [String], 'Rows that agree in these become one.')
  keyColumns!: string[];

  @Required(() => String, 'Its values become headings.')
  nameColumn!: string;

  @Required(() => String, 'Its values go under them.')
  valueColumn!: string;
}

@InputType('Give exactly one.')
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
