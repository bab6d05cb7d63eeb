import { ArgsType, ID, Int } from 'type-graphql';
import type { FormStatus } from '../../entities/enums.js';
import { COMPARISONS, type ColumnCondition } from '../../loaders/review/review-rows.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Event } from '../casebooks/events.js';
import { Form, FormStatusEnum } from '../casebooks/forms.js';
import { Participant } from '../casebooks/participants.js';
import { defineConnection, PageArgs } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { TableCell } from '../studies/design.js';
import { DesignInput } from '../studies/design-inputs.js';

const ComparisonEnum = defineEnum(
  'Comparison',
  'How a cell is compared with a value. Numeric items are compared as numbers, and all others as text.',
  COMPARISONS,
);

// The designer shows a table's definition too.
const DEFINITION_GUARD: Guard = { action: ['REVIEW_TABLE_VIEW', 'DESIGN_VIEW'] };

@ObjectType('A column of a review table.')
class ReviewTableColumn {
  @Field(() => String, {
    guard: DEFINITION_GUARD,
    nullable: true,
    description: "The column's heading. In the designer, null means that the item's label is used.",
  })
  heading!: string | null;

  @Field(() => String, { guard: DEFINITION_GUARD, description: "The item's OID." })
  itemOid!: string;

  @Field(() => String, {
    guard: DEFINITION_GUARD,
    nullable: true,
    description: "The OID of the item's event. Null for an item of the primary form.",
  })
  eventOid!: string | null;

  @Field(() => String, {
    guard: DEFINITION_GUARD,
    nullable: true,
    description: "The OID of the item's form.",
  })
  formOid!: string | null;
}

@ObjectType('The definition of a review table.')
export class ReviewTableDefinition {
  @Field(() => String, {
    guard: DEFINITION_GUARD,
    description: "The table's OID, which is unique within the study.",
  })
  oid!: string;

  @Field(() => String, { guard: DEFINITION_GUARD, description: "The table's name." })
  name!: string;

  @Field(() => String, {
    guard: DEFINITION_GUARD,
    description: 'The OID of the primary form. Each row of the table is one instance of this form.',
  })
  formOid!: string;

  @Field(() => [String], {
    guard: DEFINITION_GUARD,
    description: 'The OIDs of the events that the rows come from.',
  })
  eventOids!: string[];

  @Field(() => [ReviewTableColumn], {
    guard: DEFINITION_GUARD,
    description: "The table's columns, in order.",
  })
  columns!: ReviewTableColumn[];
}

@ObjectType('A published review table, with one row for each started primary form.')
export class ReviewTable extends ReviewTableDefinition {}

@ObjectType('A row of a review table, which represents one instance of the primary form.')
class ReviewTableRow {
  @Field(() => Participant, {
    guard: 'REVIEW_TABLE_VIEW',
    description: 'The participant that the form belongs to.',
  })
  participant!: Participant;

  @Field(() => Event, { guard: 'REVIEW_TABLE_VIEW', description: 'The event that contains the form.' })
  event!: Event;

  @Field(() => Form, { guard: 'REVIEW_TABLE_VIEW', description: 'The form, with its status and queries.' })
  form!: Form;

  @Field(() => [TableCell], {
    guard: 'REVIEW_TABLE_VIEW',
    description: "The row's cells, one for each column.",
  })
  cells!: TableCell[];
}

export const ReviewRowConnection = defineConnection(ReviewTableRow, 'REVIEW_TABLE_VIEW');

@InputType('A condition on one column. A withheld cell never matches.')
class ColumnConditionInput {
  @Required(() => Int, "The column's number, starting at 1.")
  column!: number;

  @Required(() => ComparisonEnum, 'How the cell is compared with `value`.')
  comparison!: ColumnCondition['comparison'];

  @Optional(() => String, 'The value to compare the cell with. It is not needed for IS_EMPTY.')
  value?: string | null;
}

@InputType('A filter for review table rows. A row must match every field that is given.')
class ReviewTableFilter {
  @Optional(() => [ID], 'Only rows of participants at one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => ID, 'Only rows of this participant.')
  participantId?: string | null;

  @Optional(() => [FormStatusEnum], 'Only rows whose form has one of these statuses.')
  statuses?: FormStatus[] | null;

  @Optional(() => Boolean, 'If true, only rows whose form is removed. If false, only the others.')
  removed?: boolean | null;

  @Optional(() => [ColumnConditionInput], 'Only rows whose cells meet all of these conditions.')
  columns?: ColumnConditionInput[] | null;
}

@ArgsType()
export class ReviewRowArgs extends PageArgs {
  @Optional(() => ReviewTableFilter, 'Includes only the rows that match this filter.')
  filter?: ReviewTableFilter | null;

  @Optional(
    () => Int,
    'The number of the column to sort by, starting at 1. The default is casebook order. Withheld cells sort as empty.',
  )
  sortByColumn?: number | null;

  @Optional(() => Boolean, 'Whether to reverse the order.')
  descending?: boolean | null;
}

@InputType('A review table to download.')
export class ReviewTableDownloadInput {
  @Required(() => ID, 'The ID of the environment.')
  environmentId!: string;

  @Required(() => String, "The table's OID.")
  tableOid!: string;

  @Optional(() => ReviewTableFilter, 'Includes only the rows that match this filter.')
  filter?: ReviewTableFilter | null;

  @Optional(
    () => Int,
    'The number of the column to sort by, starting at 1. The default is casebook order. Withheld cells sort as empty.',
  )
  sortByColumn?: number | null;

  @Optional(() => Boolean, 'Whether to reverse the order.')
  descending?: boolean | null;
}

@InputType('Up to 500 rows of a review table. Either all of them are changed, or none.')
class ReviewRowsInput {
  @Required(() => String, "The table's OID.")
  tableOid!: string;

  @Required(() => [ID], "The IDs of the rows' forms.")
  formIds!: string[];
}

@InputType('Rows whose open queries are to be closed.')
export class ReviewTableQueriesCloseInput extends ReviewRowsInput {
  @Optional(() => String, 'A message to add to each query when closing it.')
  text?: string | null;
}

@InputType('Rows to remove or restore.')
export class ReviewTableFormsRemovalInput extends ReviewRowsInput {
  @Required(() => String, 'The reason, which is recorded in the audit trail.')
  reason!: string;
}

@InputType('A column of a review table. For an item outside the primary form, also give its event and form.')
class ReviewColumnInput {
  @Required(() => String, 'The OID of the item. It must not be in a repeating group.')
  itemOid!: string;

  @Optional(() => String, "The OID of the item's event, which must not repeat.")
  eventOid?: string | null;

  @Optional(() => String, "The OID of the item's form, which must be in the event `eventOid`.")
  formOid?: string | null;

  @Optional(() => String, "The column's heading. The default is the item's label.")
  heading?: string | null;
}

@InputType('A review table to change, or to add if its OID is new.')
export class DesignReviewTableSetInput extends DesignInput {
  @Optional(() => String, "The table's OID. If omitted, it is generated from the name.")
  tableOid?: string | null;

  @Required(() => String, "The table's name.")
  name!: string;

  @Required(() => String, 'The OID of the primary form. Each row of the table is one instance of this form.')
  formOid!: string;

  @Required(
    () => [String],
    'The OIDs of the events that the rows come from: either one repeating event, or several that do not repeat.',
  )
  eventOids!: string[];

  @Required(() => [ReviewColumnInput], "The table's columns, at most 30.")
  columns!: ReviewColumnInput[];
}

@InputType('A review table to remove from the design.')
export class DesignReviewTableRemoveInput extends DesignInput {
  @Required(() => String, "The table's OID.")
  tableOid!: string;
}
