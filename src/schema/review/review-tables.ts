import { ArgsType, ID, Int } from 'type-graphql';
import type { FormStatus } from '../../entities/enums.js';
import { COMPARISONS, type ColumnCondition } from '../../loaders/review/review-rows.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Event } from '../casebooks/events.js';
import { Form, FormStatusEnum } from '../casebooks/forms.js';
import { Participant } from '../casebooks/participants.js';
import { connectionOf, PageArgs } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { TableCell } from '../studies/design.js';
import { DesignInput } from '../studies/design-inputs.js';

const Comparison = defineEnum(
  'Comparison',
  'How a cell is compared. Numbers compare as numbers, and all else as text.',
  COMPARISONS,
);

// The designer shows a table's definition too.
const LISTED: Guard = { action: ['REVIEW_TABLE_VIEW', 'DESIGN_VIEW'] };

@ObjectType('A column of a review table.')
class ReviewTableColumn {
  @Field(() => String, {
    guard: LISTED,
    nullable: true,
    description: "In the designer, null stands for the item's label.",
  })
  heading!: string | null;

  @Field(() => String, { guard: LISTED, description: "The item's OID." })
  itemOid!: string;

  @Field(() => String, {
    guard: LISTED,
    nullable: true,
    description: 'Null for an item of the primary form.',
  })
  eventOid!: string | null;

  @Field(() => String, { guard: LISTED, nullable: true, description: "The item's form." })
  formOid!: string | null;
}

@ObjectType('What a review table shows.')
export class ReviewTableDefinition {
  @Field(() => String, { guard: LISTED, description: 'Identifies it within the study.' })
  oid!: string;

  @Field(() => String, { guard: LISTED, description: "The table's name." })
  name!: string;

  @Field(() => String, { guard: LISTED, description: 'The primary form, of which each row is one.' })
  formOid!: string;

  @Field(() => [String], { guard: LISTED, description: 'The events that the rows come from.' })
  eventOids!: string[];

  @Field(() => [ReviewTableColumn], { guard: LISTED, description: 'Its columns, in order.' })
  columns!: ReviewTableColumn[];
}

@ObjectType('A published review table, with one row for each started primary form.')
export class ReviewTable extends ReviewTableDefinition {}

@ObjectType('One primary form.')
class ReviewTableRow {
  @Field(() => Participant, { guard: 'REVIEW_TABLE_VIEW', description: 'Whose form it is.' })
  participant!: Participant;

  @Field(() => Event, { guard: 'REVIEW_TABLE_VIEW', description: 'The event that holds it.' })
  event!: Event;

  @Field(() => Form, { guard: 'REVIEW_TABLE_VIEW', description: 'The form, with its status and queries.' })
  form!: Form;

  @Field(() => [TableCell], { guard: 'REVIEW_TABLE_VIEW', description: 'One for each column.' })
  cells!: TableCell[];
}

export const ReviewRowConnection = connectionOf(ReviewTableRow, 'REVIEW_TABLE_VIEW');

@InputType('A condition on one column. A withheld cell meets none.')
class ColumnConditionInput {
  @Required(() => Int, 'The column, from 1.')
  column!: number;

  @Required(() => Comparison, 'How to compare.')
  comparison!: ColumnCondition['comparison'];

  @Optional(() => String, 'What to compare with.')
  value?: string | null;
}

@InputType('A row must match every part that is given.')
class ReviewTableFilter {
  @Optional(() => [ID], 'At one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => ID, 'Of this participant.')
  participantId?: string | null;

  @Optional(() => [FormStatusEnum], 'With one of these statuses.')
  statuses?: FormStatus[] | null;

  @Optional(() => Boolean, 'Removed, or not.')
  removed?: boolean | null;

  @Optional(() => [ColumnConditionInput], 'With cells that meet these conditions.')
  columns?: ColumnConditionInput[] | null;
}

@ArgsType()
export class ReviewRowArgs extends PageArgs {
  @Optional(() => ReviewTableFilter, 'Which rows.')
  filter?: ReviewTableFilter | null;

  @Optional(() => Int, 'A column, from 1. If left out: casebook order. Withheld cells sort as empty ones.')
  sortByColumn?: number | null;

  @Optional(() => Boolean, 'Reverses the order.')
  descending?: boolean | null;
}

@InputType('A review table to download.')
export class ReviewTableDownloadInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Required(() => String, "The table's OID.")
  tableOid!: string;

  @Optional(() => ReviewTableFilter, 'Which rows.')
  filter?: ReviewTableFilter | null;

  @Optional(() => Int, 'A column, from 1. If left out: casebook order. Withheld cells sort as empty ones.')
  sortByColumn?: number | null;

  @Optional(() => Boolean, 'Reverses the order.')
  descending?: boolean | null;
}

@InputType('Up to 500 rows of a review table. All are changed, or none.')
class ReviewRowsInput {
  @Required(() => String, "The table's OID.")
  tableOid!: string;

  @Required(() => [ID], "The rows' forms.")
  formIds!: string[];
}

@InputType('Rows whose open queries are to be closed.')
export class ReviewTableQueriesCloseInput extends ReviewRowsInput {
  @Optional(() => String, 'A closing remark for each query.')
  text?: string | null;
}

@InputType('Rows to remove or restore.')
export class ReviewTableFormsRemovalInput extends ReviewRowsInput {
  @Required(() => String, 'Why. It goes into the audit trail.')
  reason!: string;
}

@InputType('A column. For an item of another form, name its event and form too.')
class ReviewColumnInput {
  @Required(() => String, 'An item that does not repeat.')
  itemOid!: string;

  @Optional(() => String, 'An event that does not repeat.')
  eventOid?: string | null;

  @Optional(() => String, 'A form of that event.')
  formOid?: string | null;

  @Optional(() => String, "If left out: the item's label.")
  heading?: string | null;
}

@InputType('A review table, which is added if its OID is new.')
export class DesignReviewTableSetInput extends DesignInput {
  @Optional(() => String, 'Made from the name, if left out.')
  tableOid?: string | null;

  @Required(() => String, "The table's name.")
  name!: string;

  @Required(() => String, 'The primary form.')
  formOid!: string;

  @Required(() => [String], 'One repeating event, or several that do not repeat.')
  eventOids!: string[];

  @Required(() => [ReviewColumnInput], 'At most 30.')
  columns!: ReviewColumnInput[];
}

@InputType('A review table to take out of the design.')
export class DesignReviewTableRemoveInput extends DesignInput {
  @Required(() => String, "The table's OID.")
  tableOid!: string;
}
