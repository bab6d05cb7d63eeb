import { ID, Int } from 'type-graphql';
import { SIGNATURE_MEANINGS, type SignatureMeaning } from '../../entities/enums.js';
import { SIGNATURE_STATUSES, type SignatureStatus } from '../../loaders/casebooks/signatures.js';
import { ATTESTATIONS } from '../../services/signatures/attestations.js';
import { SignerInput } from '../accounts/credentials.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { Form } from './forms.js';

const Meaning = defineEnum(
  'SignatureMeaning',
  'What a signer attests to.',
  SIGNATURE_MEANINGS,
  (meaning) => ATTESTATIONS[meaning],
);

const STATUS_TEXTS: Record<SignatureStatus, string> = {
  VALID: 'It is in force, and the present content is what was signed.',
  SUPERSEDED: 'A later change cleared it. The audit trail replays to what was signed.',
  BROKEN: 'The signature or its content was altered outside Trialgate.',
};

export const SignatureStatusEnum = defineEnum(
  'SignatureStatus',
  'The result of checking a signature against its content.',
  SIGNATURE_STATUSES,
  (status) => STATUS_TEXTS[status],
);

@ObjectType('An electronic signature on an event or a participant.')
export class Signature {
  @Field(() => String, { guard: 'EVENT_VIEW', description: "The signer's name at the time." })
  signerName!: string;

  @Field(() => DateTime, { guard: 'EVENT_VIEW', description: 'When it was given.' })
  signedAt!: Date;

  @Field(() => Meaning, { guard: 'EVENT_VIEW', description: 'What it means.' })
  meaning!: SignatureMeaning;

  @Field(() => String, { guard: 'EVENT_VIEW', description: 'The words that were signed.' })
  attestation!: string;

  @Field(() => Int, { guard: 'EVENT_VIEW', description: 'The version that the signer saw.' })
  version!: number;
}

@ObjectType('What a signature covers in one form.')
export class SignedForm {
  @Field(() => Form, { guard: 'FORM_READ', description: 'The form, as it is now.' })
  form!: Form;

  @Field(() => [String], {
    guard: 'FORM_READ',
    description: 'The items that the signer could read, as far as the caller can.',
  })
  itemOids!: string[];
}

@InputType('What every signature needs.')
class SigningInput extends SignerInput {
  @Required(() => Int, 'The `version` that the signer saw. If it has changed since, nothing is signed.')
  expectedVersion!: number;

  @Optional(() => Meaning, 'APPROVAL, if left out.')
  meaning?: SignatureMeaning | null;
}

@InputType('An event to sign.')
export class EventSignInput extends SigningInput {
  @Required(() => ID, 'The event.')
  eventId!: string;
}

@InputType('A participant to sign.')
export class ParticipantSignInput extends SigningInput {
  @Required(() => ID, 'The participant.')
  participantId!: string;
}
