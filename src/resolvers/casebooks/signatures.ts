import { Arg, Ctx, Resolver, Root } from 'type-graphql';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import type {
  SignatureRecord,
  SignatureStatus,
  SignedFormRecord,
} from '../../loaders/casebooks/signatures.js';
import { Event, EventPayload } from '../../schema/casebooks/events.js';
import { Participant, ParticipantPayload } from '../../schema/casebooks/participants.js';
import {
  EventSignInput,
  ParticipantSignInput,
  Signature,
  SignatureStatusEnum,
  SignedForm,
} from '../../schema/casebooks/signatures.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { signEvent, signParticipant } from '../../services/signatures/sign.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => Event)
export class EventSigningResolver {
  @FieldResolver(() => [Signature], {
    guard: 'EVENT_VIEW',
    nullable: true,
    description: 'Every signature that the event has had, oldest first.',
  })
  signatures(@Root() event: EventRecord, @Ctx() { loaders }: Context): Promise<SignatureRecord[]> {
    return loaders.signatures.of(event);
  }

  @Mutation(() => EventPayload, {
    guard: { action: 'EVENT_SIGN', on: { eventId: 'Event' } },
    description: 'Signs an event that is completed, stopped or skipped, and has no unfinished form.',
  })
  eventSign(
    @Arg('input', () => EventSignInput) input: EventSignInput,
    @Ctx() context: Context,
  ): RecordPayload<'event'> {
    return reloadedPayload(context, 'event', signEvent(context, input));
  }
}

@Resolver(() => Participant)
export class ParticipantSigningResolver {
  @FieldResolver(() => [Signature], {
    guard: 'EVENT_VIEW',
    nullable: true,
    description: 'Every signature that the participant has had, oldest first.',
  })
  signatures(
    @Root() participant: ParticipantRecord,
    @Ctx() { loaders }: Context,
  ): Promise<SignatureRecord[]> {
    return loaders.signatures.of(participant);
  }

  @Mutation(() => ParticipantPayload, {
    guard: { action: 'PARTICIPANT_SIGN', on: { participantId: 'Participant' }, also: ['EVENT_SIGN'] },
    description: 'Signs every event of a participant, and the casebook as a whole.',
  })
  participantSign(
    @Arg('input', () => ParticipantSignInput) input: ParticipantSignInput,
    @Ctx() context: Context,
  ): RecordPayload<'participant'> {
    return reloadedPayload(context, 'participant', signParticipant(context, input));
  }
}

@Resolver(() => Signature)
export class SignatureResolver {
  @FieldResolver(() => SignatureStatusEnum, {
    guard: 'EVENT_VIEW',
    description:
      'The result of verifying the signature against the signed content, computed on each request.',
  })
  status(@Root() signature: SignatureRecord, @Ctx() { loaders }: Context): Promise<SignatureStatus> {
    return loaders.signatures.status(signature);
  }

  @FieldResolver(() => [SignedForm], {
    guard: 'EVENT_VIEW',
    description: 'The forms and items that the signature covers, limited to those that the caller may read.',
  })
  forms(@Root() signature: SignatureRecord, @Ctx() { loaders }: Context): Promise<SignedFormRecord[]> {
    return loaders.signatures.forms(signature);
  }
}
