import { ID, Int } from 'type-graphql';
import {
  CONSENT_SIGNATURE_KINDS,
  CONSENT_STATUSES,
  type ConsentSignatureKind,
} from '../../entities/enums.js';
import { SignerInput } from '../accounts/credentials.js';
import { defineEnum, Field, InputType, ObjectType, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

export const ConsentStatusEnum = defineEnum('ConsentStatus', 'Where a consent stands.', CONSENT_STATUSES);
const Kind = defineEnum('ConsentSignatureKind', 'Who signed a consent.', CONSENT_SIGNATURE_KINDS);

@ObjectType('A signature on a consent form.')
export class ConsentSignature {
  @Field(() => Kind, { guard: 'CONSENT_VIEW', description: "The participant's, or staff's." })
  kind!: ConsentSignatureKind;

  @Field(() => DateTime, { guard: 'CONSENT_VIEW', description: 'When it was given.' })
  signedAt!: Date;

  @Field(() => String, { guard: 'CONSENT_VIEW', description: 'The version of the form that was signed.' })
  versionOid!: string;

  @Field(() => String, {
    guard: 'CONSENT_VIEW',
    nullable: true,
    description: "The words that were signed, with the signer's name. Null when withheld.",
  })
  attestation!: string | null;

  @Field(() => Boolean, {
    guard: 'CONSENT_VIEW',
    description: "A participant's attestation needs CONSENT_VIEW_ATTESTATION.",
  })
  withheld!: boolean;

  @Field(() => Boolean, {
    guard: 'CONSENT_VIEW',
    description: "Checks the signature against the form's version and values.",
  })
  matchesForm!: boolean;
}

@ObjectType('The signing of a consent form.')
export class Consent {}

@InputType('A consent to countersign.')
export class ConsentCountersignInput extends SignerInput {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Required(() => Int, "The form's `version` that the signer saw.")
  expectedVersion!: number;
}

@InputType('A consent to withdraw.')
export class ConsentWithdrawInput {
  @Required(() => ID, 'The form.')
  formId!: string;

  @Required(() => String, 'Why. It goes into the audit trail.')
  reason!: string;
}
