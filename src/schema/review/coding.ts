import { ArgsType, ID, Int } from 'type-graphql';
import {
  CODING_METHODS,
  CODING_STATUSES,
  type CodingMethod,
  type CodingStatus,
} from '../../entities/enums.js';
import { Form } from '../casebooks/forms.js';
import { defineConnection, PageArgs, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const CodingStatusEnum = defineEnum(
  'CodingStatus',
  'The stage that a verbatim has reached in the coding workflow.',
  CODING_STATUSES,
  (status) =>
    ({
      NEEDS_CODE: 'Autocoding found no term.',
      NEEDS_REVIEW: 'The verbatim has a term, which is waiting for review.',
      SENT_BACK: 'A reviewer rejected the term, and the verbatim is waiting for a coder.',
      APPROVED:
        'The term is approved. It appears in extracts, and is used to autocode the same text elsewhere.',
    })[status],
);
const CodingMethodEnum = defineEnum('CodingMethod', "How a verbatim's term was chosen.", CODING_METHODS);

const guard = 'FORM_READ';

@ObjectType('The MedDRA coding of one verbatim. Whoever may read the verbatim may read this.')
export class Coding {
  @Field(() => Form, { guard, description: 'The form that holds the verbatim.' })
  form!: object;

  @Field(() => String, { guard, description: "The item's OID." })
  itemOid!: string;

  @Field(() => Int, { guard, description: 'The row number in a repeating group, and otherwise 1.' })
  row!: number;

  @Field(() => String, { guard, description: 'The text to be coded, as of this `version`.' })
  verbatim!: string;

  @Field(() => Int, {
    guard,
    description: 'A number that increases with each change to the text, the term or the status.',
  })
  version!: number;

  @Field(() => CodingStatusEnum, { guard, description: "The coding's stage in the workflow." })
  status!: CodingStatus;

  @Field(() => CodingMethodEnum, { guard, nullable: true, description: 'How the term was chosen.' })
  method!: CodingMethod | null;

  @Field(() => String, {
    guard,
    nullable: true,
    description: "The reviewer's reason for sending the code back. Null unless the status is SENT_BACK.",
  })
  note!: string | null;
}

export const CodingConnection = defineConnection(Coding, guard);

@ObjectType('The result of a change to several codings.')
export class CodingsPayload extends Payload {
  @Field(() => [Coding], {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The codings, after the change.',
  })
  codings!: object[] | null;
}

@InputType('Identifies the coding of one verbatim, and the version that the caller last read.')
class CodingReference {
  @Required(() => ID, 'The ID of the form that holds the verbatim.')
  formId!: string;

  @Required(() => String, "The item's OID.")
  itemOid!: string;

  @Optional(() => Int, 'The row number, for an item in a repeating group.', 1)
  row?: number | null;

  @Required(() => Int, "The coding's `version` that was read. If it has changed since, nothing is written.")
  expectedVersion!: number;
}

@InputType('Up to 500 codings to change. Either all of them are changed, or none.')
export class CodingsInput {
  @Required(() => [CodingReference], 'The codings to change.')
  codings!: CodingReference[];

  @Optional(
    () => String,
    "The reason, which is recorded in each coding's audit trail. It is required to send a code back.",
  )
  reason?: string | null;
}

@InputType('One term to assign to up to 500 verbatims. Either all of them are changed, or none.')
export class CodingsAssignInput extends CodingsInput {
  @Required(() => String, "The code of a current lowest level term in the design's MedDRA version.")
  lltCode!: string;
}

@InputType('A filter for codings. A coding must match every field that is given.')
class CodingFilter {
  @Optional(() => [CodingStatusEnum], 'Only codings with one of these statuses.')
  statuses?: CodingStatus[] | null;

  @Optional(() => [ID], 'Only codings of participants at one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => ID, 'Only codings of this participant.')
  participantId?: string | null;

  @Optional(() => String, 'Only codings in the form with this OID, in any event.')
  formOid?: string | null;

  @Optional(() => String, 'Only codings of the item with this OID.')
  itemOid?: string | null;
}

@ArgsType()
export class CodingArgs extends PageArgs {
  @Optional(() => CodingFilter, 'Includes only the codings that match this filter.')
  filter?: CodingFilter | null;
}
