import { ArgsType, ID, Int } from 'type-graphql';
import {
  CODING_METHODS,
  CODING_STATUSES,
  type CodingMethod,
  type CodingStatus,
} from '../../entities/enums.js';
import { Form } from '../casebooks/forms.js';
import { connectionOf, PageArgs, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const Status = defineEnum(
  'CodingStatus',
  'How far the coding of a verbatim has come.',
  CODING_STATUSES,
  (status) =>
    ({
      NEEDS_CODE: 'Autocoding found no term.',
      NEEDS_REVIEW: 'It has a term, which awaits a reviewer.',
      SENT_BACK: 'A reviewer refused its term, and it awaits a coder.',
      APPROVED: 'Its term goes into extracts, and codes the same text elsewhere.',
    })[status],
);
const Method = defineEnum('CodingMethod', 'How a verbatim got its term.', CODING_METHODS);

const guard = 'FORM_READ';

@ObjectType('The MedDRA coding of one verbatim. Whoever may read the verbatim may read this.')
export class Coding {
  @Field(() => Form, { guard, description: 'The form that holds the verbatim.' })
  form!: object;

  @Field(() => String, { guard, description: "The item's OID." })
  itemOid!: string;

  @Field(() => Int, { guard, description: 'The row of a repeating group, or else 1.' })
  row!: number;

  @Field(() => String, { guard, description: 'The text to be coded, as it stands at this `version`.' })
  verbatim!: string;

  @Field(() => Int, { guard, description: 'Rises with each change of the text, the term or the status.' })
  version!: number;

  @Field(() => Status, { guard, description: 'How far it has come.' })
  status!: CodingStatus;

  @Field(() => Method, { guard, nullable: true, description: 'How it got its term.' })
  method!: CodingMethod | null;

  @Field(() => String, {
    guard,
    nullable: true,
    description: "The reviewer's reason, while it is sent back.",
  })
  note!: string | null;
}

export const CodingConnection = connectionOf(Coding, guard);

@ObjectType('The result of a change to several codings.')
export class CodingsPayload extends Payload {
  @Field(() => [Coding], {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The codings, after the change.',
  })
  codings!: object[] | null;
}

@InputType('The coding of one verbatim, as it was read.')
class CodingReference {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Required(() => String, "The item's OID.")
  itemOid!: string;

  @Optional(() => Int, 'The row of a repeating group.', 1)
  row?: number | null;

  @Required(() => Int, "The coding's `version` that was read. If it has changed since, nothing is written.")
  expectedVersion!: number;
}

@InputType('Up to 500 codings. All are changed, or none.')
export class CodingsInput {
  @Required(() => [CodingReference], 'The codings.')
  codings!: CodingReference[];

  @Optional(() => String, 'Why. It goes into the audit trail of each, and is needed to send a code back.')
  reason?: string | null;
}

@InputType('One term for up to 500 verbatims. All are changed, or none.')
export class CodingsAssignInput extends CodingsInput {
  @Required(() => String, "The code of a current lowest level term in the design's MedDRA version.")
  lltCode!: string;
}

@InputType('A coding must match every part that is given.')
class CodingFilter {
  @Optional(() => [Status], 'With one of these statuses.')
  statuses?: CodingStatus[] | null;

  @Optional(() => [ID], 'At one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => ID, 'Of this participant.')
  participantId?: string | null;

  @Optional(() => String, 'In this form, in any event.')
  formOid?: string | null;

  @Optional(() => String, 'Of this item.')
  itemOid?: string | null;
}

@ArgsType()
export class CodingArgs extends PageArgs {
  @Optional(() => CodingFilter, 'Which codings.')
  filter?: CodingFilter | null;
}
