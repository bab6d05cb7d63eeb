import { ArgsType } from 'type-graphql';
import type { DataType } from '../../domain/design/model.js';
import { DataTypeEnum } from '../casebooks/items.js';
import { connectionOf } from '../core/common.js';
import { Field, ObjectType, Optional } from '../core/decorators.js';

const guard = 'DATASET_RUN';

@ObjectType('A column of a dataset.')
export class DatasetColumn {
  @Field(() => String, { guard, description: 'Its name in extracts, valid in SPSS, SAS and R.' })
  name!: string;

  @Field(() => String, { guard, description: 'For people to read.' })
  label!: string;

  @Field(() => DataTypeEnum, { guard, description: 'TEXT where the versions of its form disagree.' })
  dataType!: DataType;

  @Field(() => String, { guard, nullable: true, description: 'The unit of its values.' })
  unit?: string;

  @Field(() => String, { guard, nullable: true, description: 'Null for a column that places the row.' })
  itemOid?: string;
}

@ObjectType('A value in a row of a dataset.')
class DatasetCell {
  @Field(() => String, { guard, nullable: true, description: 'Null if unanswered or withheld.' })
  value!: string | null;

  @Field(() => Boolean, { guard, description: 'The caller may not read it at this site, or in this event.' })
  withheld!: boolean;
}

@ObjectType('A row of a dataset.')
class DatasetRow {
  @Field(() => [DatasetCell], { guard, description: 'One for each of the columns, in their order.' })
  cells!: DatasetCell[];
}

export const DatasetRowConnection = connectionOf(DatasetRow, guard);

@ObjectType(
  "The participants, the events, a form or a repeating group, as the caller's extract would hold it.",
)
export class DatasetTable {
  @Field(() => String, { guard, description: 'Its name in extracts.' })
  name!: string;

  @Field(() => String, { guard, description: 'For people to read.' })
  label!: string;

  @Field(() => String, { guard, nullable: true, description: 'The form that it comes from.' })
  formOid?: string;
}

@ArgsType()
export class DatasetTableArgs {
  @Optional(() => String, 'Only the table of this name.')
  name?: string | null;
}
