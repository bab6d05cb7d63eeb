import { ArgsType, ID, Int } from 'type-graphql';
import { FORM_VERIFICATIONS, ITEM_VERIFICATIONS } from '../../domain/design/model.js';
import { VERIFICATION_STATUSES, type VerificationStatus } from '../../loaders/review/verification.js';
import { Form } from '../casebooks/forms.js';
import { ItemValue } from '../casebooks/items.js';
import { PageArgs, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const Status = defineEnum(
  'VerificationStatus',
  'How far source data verification has come. A form is READY once it is complete.',
  VERIFICATION_STATUSES,
);
export const FormRequirement = defineEnum(
  'FormVerificationRequirement',
  'How much of a form is to be verified. Under all but ITEM_LEVEL it is verified as a whole.',
  FORM_VERIFICATIONS,
);
export const ItemRequirement = defineEnum(
  'ItemVerificationRequirement',
  'Whether an item must be verified for its form to be.',
  ITEM_VERIFICATIONS,
);

@ObjectType('The source data verification of a form.')
export class FormVerification {
  @Field(() => FormRequirement, { guard: 'SDV_VIEW_FORM', description: 'What the design asks for.' })
  requirement!: string;

  @Field(() => Status, { guard: 'SDV_VIEW_FORM', description: 'How far it has come.' })
  status!: VerificationStatus;
}

@ObjectType('The source data verification of one item in one row.')
export class ItemVerification {
  @Field(() => ItemValue, { guard: 'SDV_VIEW_ITEMS', description: 'The item, with its value.' })
  item!: ItemValue;

  @Field(() => ItemRequirement, { guard: 'SDV_VIEW_ITEMS', description: 'What the design asks for.' })
  requirement!: string;

  @Field(() => Status, {
    guard: 'SDV_VIEW_ITEMS',
    description: 'NOT_APPLICABLE in a form that is verified as a whole.',
  })
  status!: VerificationStatus;
}

@ObjectType('The result of a change to several forms.')
export class FormsPayload extends Payload {
  @Field(() => [Form], { guard: 'SIGNED_IN', nullable: true, description: 'The forms, after the change.' })
  forms!: object[] | null;
}

@InputType('An item in one row.')
class ItemReference {
  @Required(() => String, "The item's OID.")
  oid!: string;

  @Optional(() => Int, 'The row of a repeating group.', 1)
  row?: number | null;
}

@InputType('One form of a verification.')
class FormToVerify {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Optional(() => Int, 'The `version` that was read. If the record has changed since, nothing is written.')
  expectedVersion?: number | null;

  @Optional(
    () => [ItemReference],
    'For a form that is verified item by item. If left out: all that the caller may verify.',
  )
  items?: ItemReference[] | null;
}

@InputType('Up to 500 forms. All are changed, or none.')
export class FormsVerifyInput {
  @Required(() => [FormToVerify], 'The forms.')
  forms!: FormToVerify[];

  @Optional(() => String, 'Why. It goes into the audit trail.')
  reason?: string | null;
}

@InputType('A form must match every part that is given.')
class VerificationFilter {
  @Optional(() => [Status], 'With one of these statuses.')
  statuses?: VerificationStatus[] | null;

  @Optional(() => [FormRequirement], 'With one of these requirements.')
  requirements?: (typeof FORM_VERIFICATIONS)[number][] | null;

  @Optional(() => [ID], 'At one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => ID, 'Of this participant.')
  participantId?: string | null;

  @Optional(() => String, 'This form, in any event.')
  formOid?: string | null;
}

@ArgsType()
export class VerificationArgs extends PageArgs {
  @Optional(() => VerificationFilter, 'Which forms.')
  filter?: VerificationFilter | null;
}
