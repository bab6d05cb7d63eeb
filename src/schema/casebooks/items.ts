import { Int } from 'type-graphql';
import { DATA_TYPES, type DataType } from '../../domain/design/model.js';
import { defineEnum, Field, ObjectType } from '../core/decorators.js';

const SYNTAX: Record<DataType, string> = {
  TEXT: 'Any text of up to 10,000 characters.',
  INTEGER: 'A whole number.',
  DECIMAL: 'A number with a point for decimals. Trailing zeros are kept.',
  DATE: 'YYYY-MM-DD.',
  SELECT_ONE: 'The code of one choice.',
  SELECT_MULTIPLE: 'The codes of several choices, separated by commas.',
  BOOLEAN: 'true or false.',
  TIME: 'hh:mm, with optional seconds and offset.',
  DATE_TIME: 'YYYY-MM-DDThh:mm, with optional seconds and offset.',
  PARTIAL_DATE: 'YYYY, YYYY-MM or YYYY-MM-DD.',
  FILE: "The file's ID, a slash and its name. `formFileAttach` sets it, and `formSave` can only clear it.",
};

export const DataTypeEnum = defineEnum(
  'DataType',
  "How an item's value is written.",
  DATA_TYPES,
  (type) => SYNTAX[type],
);

@ObjectType('Wording in another language.')
export class Translation {
  @Field(() => String, { guard: 'FORM_READ', description: 'As the design names it, such as "French (fr)".' })
  language!: string;

  @Field(() => String, { guard: 'FORM_READ', nullable: true, description: 'The question or the answer.' })
  label?: string;

  @Field(() => String, { guard: 'FORM_READ', nullable: true, description: "An item's hint." })
  hint?: string;

  @Field(() => String, {
    guard: 'FORM_READ',
    nullable: true,
    description: 'For a value that breaks the constraint.',
  })
  constraintMessage?: string;

  @Field(() => String, { guard: 'FORM_READ', nullable: true, description: 'For a missing answer.' })
  requiredMessage?: string;
}

@ObjectType('An answer that a select item offers.')
export class Choice {
  @Field(() => String, { guard: 'FORM_READ', description: 'What is stored.' })
  code!: string;

  @Field(() => String, { guard: 'FORM_READ', description: 'What is shown.' })
  label!: string;

  @Field(() => [Translation], { guard: 'FORM_READ', description: 'The label in other languages.' })
  translations!: Translation[];
}

@ObjectType('Items that belong together.')
export class ItemGroup {
  @Field(() => String, { guard: 'FORM_READ', description: "The group's identifier in ODM files." })
  oid!: string;

  @Field(() => String, { guard: 'FORM_READ', description: "The group's name." })
  name!: string;

  @Field(() => Boolean, { guard: 'FORM_READ', description: 'Whether it can have more than one row.' })
  repeating!: boolean;
}

@ObjectType('One item in one row of a form.')
export class ItemValue {
  @Field(() => String, { guard: 'FORM_READ', description: 'Identifies the item within its form.' })
  oid!: string;

  @Field(() => String, { guard: 'FORM_READ', description: 'The question.' })
  label!: string;

  @Field(() => DataTypeEnum, { guard: 'FORM_READ', description: 'How the value is written.' })
  dataType!: DataType;

  @Field(() => Int, { guard: 'FORM_READ', description: 'The row within a repeating group, else 1.' })
  row!: number;

  @Field(() => String, {
    guard: 'FORM_READ',
    nullable: true,
    description: 'Null when unanswered or withheld.',
  })
  value!: string | null;

  @Field(() => Boolean, {
    guard: 'FORM_READ',
    description:
      "The item has a tag that the caller's role may not read, so whether it is answered is not shown.",
  })
  withheld!: boolean;
}
