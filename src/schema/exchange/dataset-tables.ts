import { ArgsType } from 'type-graphql';
import type { DataType } from '../../domain/design/model.js';
import { DataTypeEnum } from '../casebooks/items.js';
import { defineConnection } from '../core/common.js';
import { Field, ObjectType, Optional } from '../core/decorators.js';

const guard = 'DATASET_RUN';

@ObjectType('A column of a dataset.')
export class DatasetColumn {
  @Field(() => String, {
    guard,
    description: "The column's name in extracts, which is valid in SPSS, SAS and R.",
  })
  name!: string;

  @Field(() => String, { guard, description: "The column's human-readable label." })
  label!: string;

  @Field(() => DataTypeEnum, {
    guard,
    description: "The column's data type. It is TEXT if the form's versions disagree.",
  })
  dataType!: DataType;

  @Field(() => String, { guard, nullable: true, description: "The unit of the column's values." })
  unit?: string;

  @Field(() => String, {
    guard,
    nullable: true,
    description: "The item's OID. Null for a column that describes the participant, event, form or row.",
  })
  itemOid?: string;
}

@ObjectType('A value in a row of a dataset.')
class DatasetCell {
  @Field(() => String, {
    guard,
    nullable: true,
    description: "The cell's value. Null if it is unanswered or withheld.",
  })
  value!: string | null;

  @Field(() => Boolean, {
    guard,
    description:
      'Whether the value is withheld, because the caller may not read the item at this site or in this event.',
  })
  withheld!: boolean;
}

@ObjectType('A row of a dataset.')
class DatasetRow {
  @Field(() => [DatasetCell], { guard, description: "The row's cells, in the order of the table's columns." })
  cells!: DatasetCell[];
}

export const DatasetRowConnection = defineConnection(DatasetRow, guard);

@ObjectType(
  "A table as the caller's extract would hold it: the participants, the events, a form or a repeating group.",
)
export class DatasetTable {
  @Field(() => String, { guard, description: "The table's name in extracts." })
  name!: string;

  @Field(() => String, { guard, description: "The table's human-readable label." })
  label!: string;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'The OID of the form that the table comes from.',
  })
  formOid?: string;
}

@ArgsType()
export class DatasetTableArgs {
  @Optional(() => String, 'Returns only the table with this name.')
  name?: string | null;
}
