// The same types describe a form in the designer, in the library and as published.
import { Int } from 'type-graphql';
import type { DataType, ItemDesign } from '../../domain/design/model.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { DataTypeEnum } from '../casebooks/items.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { ItemRequirement } from '../review/verification.js';

const LISTED: Guard = { action: ['DESIGN_VIEW', 'CRF_VIEW'] };
export const DEFINED: Guard = { action: ['DESIGN_VERSION_PREVIEW', 'CRF_VIEW', 'LIBRARY_USE'] };

@ObjectType('An answer that a select item offers.')
class DesignedChoice {
  @Field(() => String, { guard: DEFINED, description: 'What is stored.' })
  code!: string;

  @Field(() => String, { guard: DEFINED, description: 'What is shown.' })
  label!: string;
}

@ObjectType("An item's definition. Expressions are in ODK's XPath dialect.")
class DesignedItem {
  @Field(() => String, { guard: DEFINED, description: 'Identifies it within its form, in every version.' })
  oid!: string;

  @Field(() => String, { guard: DEFINED, description: 'The question.' })
  label!: string;

  @Field(() => DataTypeEnum, { guard: DEFINED, description: 'How its value is written.' })
  dataType!: DataType;

  @Field(() => [DesignedChoice], {
    guard: DEFINED,
    nullable: true,
    description: 'The answers of a select item.',
  })
  choices!: DesignedChoice[] | null;

  @Field(() => [String], { guard: DEFINED, nullable: true, description: 'Its own permission tags.' })
  tags!: string[] | null;

  @Field(() => String, { guard: DEFINED, nullable: true, description: 'Help for whoever answers.' })
  hint!: string | null;

  @Field(() => String, { guard: DEFINED, nullable: true, description: 'The unit of measurement.' })
  unit!: string | null;

  @Field(() => Boolean, { guard: DEFINED, nullable: true, description: 'Whether it always needs an answer.' })
  required!: boolean | null;

  @Field(() => String, {
    guard: DEFINED,
    nullable: true,
    description: 'An expression that says when it needs an answer.',
  })
  requiredIf!: string | null;

  @Field(() => String, { guard: DEFINED, nullable: true, description: 'Shown when an answer is missing.' })
  requiredMessage!: string | null;

  @Field(() => Boolean, {
    guard: DEFINED,
    nullable: true,
    description: 'A missing answer blocks completion, instead of raising a query.',
  })
  strictRequired!: boolean | null;

  @Field(() => String, {
    guard: DEFINED,
    nullable: true,
    description: 'An expression that says when it is asked.',
  })
  relevant!: string | null;

  @Field(() => String, {
    guard: DEFINED,
    nullable: true,
    description: 'An expression that a value must satisfy.',
  })
  constraint!: string | null;

  @Field(() => String, {
    guard: DEFINED,
    nullable: true,
    description: 'Shown when a value breaks the constraint.',
  })
  constraintMessage!: string | null;

  @Field(() => Boolean, {
    guard: DEFINED,
    nullable: true,
    description: 'Such a value is refused, instead of raising a query.',
  })
  strictConstraint!: boolean | null;

  @Field(() => String, { guard: DEFINED, nullable: true, description: 'An expression that gives its value.' })
  calculation!: string | null;

  @Field(() => String, {
    guard: DEFINED,
    nullable: true,
    description: 'An expression that says which choices are offered.',
  })
  choiceFilter!: string | null;

  @Field(() => String, { guard: DEFINED, nullable: true, description: 'Its value when the form is started.' })
  default!: string | null;

  @Field(() => Boolean, { guard: DEFINED, nullable: true, description: 'Whether users cannot change it.' })
  readOnly!: boolean | null;

  @Field(() => Boolean, {
    guard: DEFINED,
    nullable: true,
    description: 'Whether it identifies the participant.',
  })
  contact!: boolean | null;

  @Field(() => ItemRequirement, {
    guard: DEFINED,
    nullable: true,
    description: 'Its part in verification item by item.',
  })
  verification!: ItemDesign['verification'] | null;
}

@ObjectType('Items that belong together.')
export class DesignedGroup {
  @Field(() => String, { guard: DEFINED, description: 'Identifies it within its version.' })
  oid!: string;

  @Field(() => String, { guard: DEFINED, description: "The group's name." })
  name!: string;

  @Field(() => Boolean, { guard: DEFINED, description: 'Whether it can have more than one row.' })
  repeating!: boolean;

  @Field(() => String, {
    guard: DEFINED,
    nullable: true,
    description: 'An expression that says when it is asked.',
  })
  relevant!: string | null;

  @Field(() => [DesignedItem], { guard: DEFINED, description: 'Its items, in order.' })
  items!: DesignedItem[];
}

@ObjectType('One version of a form, or its draft.')
export class FormVersion {
  @Field(() => String, { guard: LISTED, nullable: true, description: 'Identifies it. A draft has none yet.' })
  oid!: string | null;

  @Field(() => String, { guard: LISTED, description: "The version's name." })
  name!: string;

  @Field(() => Boolean, { guard: LISTED, description: 'No form is moved to an archived version.' })
  archived!: boolean;
}

@ObjectType('A form, with all its versions.')
export class DesignedForm {
  @Field(() => String, { guard: LISTED, description: 'Identifies it within the study.' })
  oid!: string;

  @Field(() => String, { guard: LISTED, description: "The form's name." })
  name!: string;

  @Field(() => [FormVersion], {
    guard: LISTED,
    description: 'The first is the default, which new forms get.',
  })
  versions!: FormVersion[];

  @Field(() => FormVersion, {
    guard: LISTED,
    nullable: true,
    description: 'The version that is being edited.',
  })
  draft!: FormVersion | null;
}

@ObjectType('An item after the logic has run.')
class DryRunItem {
  @Field(() => String, { guard: 'DESIGN_VERSION_PREVIEW', description: "The item's OID." })
  oid!: string;

  @Field(() => Int, { guard: 'DESIGN_VERSION_PREVIEW', description: 'The row of a repeating group, else 1.' })
  row!: number;

  @Field(() => String, {
    guard: 'DESIGN_VERSION_PREVIEW',
    nullable: true,
    description: 'As given, or as calculated.',
  })
  value!: string | null;

  @Field(() => Boolean, { guard: 'DESIGN_VERSION_PREVIEW', description: 'Whether it would be asked.' })
  relevant!: boolean;
}

@ObjectType('A check that the values fail.')
class DryRunFinding {
  @Field(() => String, { guard: 'DESIGN_VERSION_PREVIEW', description: "The item's OID." })
  itemOid!: string;

  @Field(() => Int, { guard: 'DESIGN_VERSION_PREVIEW', description: 'The row of a repeating group, else 1.' })
  row!: number;

  @Field(() => String, { guard: 'DESIGN_VERSION_PREVIEW', description: 'What the user would be told.' })
  message!: string;

  @Field(() => Boolean, {
    guard: 'DESIGN_VERSION_PREVIEW',
    description: 'Whether it would be refused, or raise a query.',
  })
  strict!: boolean;
}

@ObjectType("What a version's logic makes of some values.")
export class DryRun {
  @Field(() => [DryRunItem], { guard: 'DESIGN_VERSION_PREVIEW', description: 'Every item, once per row.' })
  items!: DryRunItem[];

  @Field(() => [DryRunFinding], { guard: 'DESIGN_VERSION_PREVIEW', description: 'The checks that fail.' })
  findings!: DryRunFinding[];
}

@InputType('An answer that a select item offers.')
class ChoiceInput {
  @Required(() => String, 'What is stored.')
  code!: string;

  @Required(() => String, 'What is shown.')
  label!: string;
}

@InputType('A setting that is left out stays. Null clears it.')
export class ItemSettingsInput {
  @Optional(() => String, 'The question. A new item needs one.')
  label?: string | null;

  @Optional(() => DataTypeEnum, 'A new item needs one.')
  dataType?: DataType | null;

  @Optional(() => [ChoiceInput], 'The answers of a select item.')
  choices?: ChoiceInput[] | null;

  @Optional(() => String, 'Help for whoever answers.')
  hint?: string | null;

  @Optional(() => String, 'The unit of measurement.')
  unit?: string | null;

  @Optional(() => Boolean, 'Whether it always needs an answer.')
  required?: boolean | null;

  @Optional(() => String, 'An expression that says when it needs an answer.')
  requiredIf?: string | null;

  @Optional(() => String, 'Shown when an answer is missing.')
  requiredMessage?: string | null;

  @Optional(() => Boolean, 'A missing answer blocks completion, instead of raising a query.')
  strictRequired?: boolean | null;

  @Optional(() => String, 'An expression that says when it is asked.')
  relevant?: string | null;

  @Optional(() => String, 'An expression that a value must satisfy.')
  constraint?: string | null;

  @Optional(() => String, 'Shown when a value breaks the constraint.')
  constraintMessage?: string | null;

  @Optional(() => Boolean, 'Such a value is refused, instead of raising a query.')
  strictConstraint?: boolean | null;

  @Optional(() => String, 'An expression that gives its value.')
  calculation?: string | null;

  @Optional(() => String, 'Its value when the form is started.')
  default?: string | null;

  @Optional(() => Boolean, 'Whether users cannot change it.')
  readOnly?: boolean | null;

  @Optional(() => Boolean, 'Whether it identifies the participant.')
  contact?: boolean | null;

  @Optional(() => ItemRequirement, 'Its part in verification item by item.')
  verification?: ItemDesign['verification'] | null;
}
