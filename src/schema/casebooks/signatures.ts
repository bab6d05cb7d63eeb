import { ID, Int } from 'type-graphql';
import { SIGNATURE_MEANINGS, type SignatureMeaning } from '../../entities/enums.js';
import { SIGNATURE_STATUSES, type SignatureStatus } from '../../loaders/casebooks/signatures.js';
import { ATTESTATIONS } from '../../services/signatures/attestations.js';
import { SignerInput } from '../accounts/credentials.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { Form } from './forms.js';

const SignatureMeaningEnum = defineEnum(
  'SignatureMeaning',
  'What a signer attests to.',
  SIGNATURE_MEANINGS,
  (meaning) => ATTESTATIONS[meaning],
);

const STATUS_DESCRIPTIONS: Record<SignatureStatus, string> = {
  VALID: 'The signature is in force, and the current content is what was signed.',
  SUPERSEDED: 'A later change cleared the signature. The audit trail still reproduces what was signed.',
  BROKEN: 'The signature or its content was altered outside Trialgate.',
};

export const SignatureStatusEnum = defineEnum(
  'SignatureStatus',
  'The result of checking a signature against its content.',
  SIGNATURE_STATUSES,
  (status) => STATUS_DESCRIPTIONS[status],
);

@ObjectType('An electronic signature on an event or a participant.')
export class Signature {
  @Field(() => String, { guard: 'EVENT_VIEW', description: "The signer's name at the time of signing." })
  signerName!: string;

  @Field(() => DateTime, { guard: 'EVENT_VIEW', description: 'When the signature was made.' })
  signedAt!: Date;

  @Field(() => SignatureMeaningEnum, { guard: 'EVENT_VIEW', description: 'What the signer attested to.' })
  meaning!: SignatureMeaning;

  @Field(() => String, { guard: 'EVENT_VIEW', description: 'The statement that was signed.' })
  attestation!: string;

  @Field(() => Int, {
    guard: 'EVENT_VIEW',
    description: 'The `version` of the event or participant that the signer saw.',
  })
  version!: number;
}

@ObjectType('What a signature covers in one form.')
export class SignedForm {
  @Field(() => Form, { guard: 'FORM_READ', description: 'The form, as it is now.' })
  form!: Form;

  @Field(() => [String], {
    guard: 'FORM_READ',
    description:
      'The OIDs of the items that the signer could read, limited to those that the caller may read.',
  })
  itemOids!: string[];
}

@InputType('The fields that every signature requires.')
class SigningInput extends SignerInput {
  @Required(() => Int, 'The `version` that the signer saw. If it has changed since, nothing is signed.')
  expectedVersion!: number;

  @Optional(() => SignatureMeaningEnum, 'What the signer attests to. Defaults to APPROVAL.')
  meaning?: SignatureMeaning | null;
}

@InputType('An event to sign.')
export class EventSignInput extends SigningInput {
  @Required(() => ID, 'The ID of the event.')
  eventId!: string;
}

@InputType('A participant to sign.')
export class ParticipantSignInput extends SigningInput {
  @Required(() => ID, "The ID of the participant's record.")
  participantId!: string;
}
