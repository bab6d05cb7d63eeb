import { ArgsType, ID, Int } from 'type-graphql';
import { FORM_VERIFICATIONS, ITEM_VERIFICATIONS } from '../../domain/design/model.js';
import { VERIFICATION_STATUSES, type VerificationStatus } from '../../loaders/review/verification.js';
import { Form } from '../casebooks/forms.js';
import { ItemValue } from '../casebooks/items.js';
import { PageArgs, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const VerificationStatusEnum = defineEnum(
  'VerificationStatus',
  'The status of source data verification. A form is READY once it is complete.',
  VERIFICATION_STATUSES,
);
export const FormRequirement = defineEnum(
  'FormVerificationRequirement',
  'How much of a form must be verified. Unless this is ITEM_LEVEL, the form is verified as a whole.',
  FORM_VERIFICATIONS,
);
export const ItemRequirement = defineEnum(
  'ItemVerificationRequirement',
  'Whether an item must be verified before its form counts as verified.',
  ITEM_VERIFICATIONS,
);

@ObjectType('The source data verification of a form.')
export class FormVerification {
  @Field(() => FormRequirement, {
    guard: 'SDV_VIEW_FORM',
    description: 'The verification that the design requires for the form.',
  })
  requirement!: string;

  @Field(() => VerificationStatusEnum, {
    guard: 'SDV_VIEW_FORM',
    description: "The form's verification status.",
  })
  status!: VerificationStatus;
}

@ObjectType('The source data verification of one item in one row.')
export class ItemVerification {
  @Field(() => ItemValue, { guard: 'SDV_VIEW_ITEMS', description: 'The item, with its value.' })
  item!: ItemValue;

  @Field(() => ItemRequirement, {
    guard: 'SDV_VIEW_ITEMS',
    description: 'The verification that the design requires for the item.',
  })
  requirement!: string;

  @Field(() => VerificationStatusEnum, {
    guard: 'SDV_VIEW_ITEMS',
    description:
      "The item's verification status. It is NOT_APPLICABLE in a form that is verified as a whole.",
  })
  status!: VerificationStatus;
}

@ObjectType('The result of a change to several forms.')
export class FormsPayload extends Payload {
  @Field(() => [Form], { guard: 'SIGNED_IN', nullable: true, description: 'The forms, after the change.' })
  forms!: object[] | null;
}

@InputType('Identifies an item in one row of a form.')
class ItemReference {
  @Required(() => String, "The item's OID.")
  oid!: string;

  @Optional(() => Int, 'The row number, for an item in a repeating group.', 1)
  row?: number | null;
}

@InputType('One form to verify or unverify.')
class FormToVerify {
  @Required(() => ID, 'The ID of the form.')
  formId!: string;

  @Optional(() => Int, 'The `version` that was read. If the record has changed since, nothing is written.')
  expectedVersion?: number | null;

  @Optional(
    () => [ItemReference],
    'The items to verify or unverify, in a form that is verified item by item. The default is all that the caller may verify.',
  )
  items?: ItemReference[] | null;
}

@InputType('Up to 500 forms to verify or unverify. Either all of them are changed, or none.')
export class FormsVerifyInput {
  @Required(() => [FormToVerify], 'The forms to verify or unverify.')
  forms!: FormToVerify[];

  @Optional(() => String, 'The reason, which is recorded in the audit trail.')
  reason?: string | null;
}

@InputType('A filter for the verification work list. A form must match every field that is given.')
class VerificationFilter {
  @Optional(() => [VerificationStatusEnum], 'Only forms with one of these verification statuses.')
  statuses?: VerificationStatus[] | null;

  @Optional(() => [FormRequirement], 'Only forms with one of these verification requirements.')
  requirements?: (typeof FORM_VERIFICATIONS)[number][] | null;

  @Optional(() => [ID], 'Only forms of participants at one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => ID, 'Only forms of this participant.')
  participantId?: string | null;

  @Optional(() => String, 'Only forms with this OID, in any event.')
  formOid?: string | null;
}

@ArgsType()
export class VerificationArgs extends PageArgs {
  @Optional(() => VerificationFilter, 'Includes only the forms that match this filter.')
  filter?: VerificationFilter | null;
}
