import { ArgsType, ID, Int } from 'type-graphql';
import { AUDIT_TYPES, type AuditType } from '../../entities/enums.js';
import type { TimeOrder } from '../../loaders/core/filters.js';
import { Event } from '../casebooks/events.js';
import { Form } from '../casebooks/forms.js';
import { Participant } from '../casebooks/participants.js';
import { connectionOf, PageArgs, TimeOrderEnum } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { ImportedRecord } from '../exchange/imports.js';

export const AuditChange = defineEnum('AuditChange', 'What an audit entry records.', AUDIT_TYPES);

@ObjectType("One change in a participant's record. It is masked by the caller's present permissions.")
export class AuditEntry {
  @Field(() => DateTime, { guard: 'AUDIT_VIEW', description: 'When it was made.' })
  at!: Date;

  @Field(() => AuditChange, { guard: 'AUDIT_VIEW', description: 'What changed.' })
  change!: AuditType;

  @Field(() => Participant, { guard: 'AUDIT_VIEW', description: 'Whose record changed.' })
  participant!: Participant;

  @Field(() => Event, {
    guard: 'AUDIT_VIEW',
    nullable: true,
    description: 'The event that it lies in, as it is now.',
  })
  event!: Event | null;

  @Field(() => Form, {
    guard: 'AUDIT_VIEW',
    nullable: true,
    description: 'The form that it lies in, as it is now.',
  })
  form!: Form | null;

  @Field(() => String, {
    guard: 'AUDIT_VIEW',
    nullable: true,
    description:
      'The OID of the item, or of the form or event that was added; a contact field; or a queried date.',
  })
  field!: string | null;

  @Field(() => Int, {
    guard: 'AUDIT_VIEW',
    nullable: true,
    description: "The item's row, or the occurrence that was added.",
  })
  row!: number | null;

  @Field(() => String, { guard: 'AUDIT_VIEW', nullable: true, description: 'Before.' })
  oldValue!: string | null;

  @Field(() => String, { guard: 'AUDIT_VIEW', nullable: true, description: 'After.' })
  newValue!: string | null;

  @Field(() => String, { guard: 'AUDIT_VIEW', nullable: true, description: "Why; or a query's message." })
  reason!: string | null;

  @Field(() => Boolean, {
    guard: 'AUDIT_VIEW',
    description:
      'The entry stands for one save by someone who may edit values that the caller may not read. It does not say whether any of them changed. The field, values and reason are null.',
  })
  withheld!: boolean;

  @Field(() => Boolean, {
    guard: 'AUDIT_VIEW',
    description: 'The reason is null because its author could have changed a withheld item in the same save.',
  })
  reasonWithheld!: boolean;

  @Field(() => ImportedRecord, {
    guard: 'AUDIT_VIEW',
    nullable: true,
    description:
      "For another system's history, who did it there and when. `actor` and `at` are then the import's.",
  })
  imported!: ImportedRecord | null;
}

export const AuditEntryConnection = connectionOf(AuditEntry, 'AUDIT_VIEW');

@InputType('An entry must match every part that is given.')
class AuditFilter {
  @Optional(() => ID, 'Of this participant.')
  participantId?: string | null;

  @Optional(() => ID, 'Within this event.')
  eventId?: string | null;

  @Optional(() => ID, 'Within this form.')
  formId?: string | null;

  @Optional(() => String, 'About this item, where the caller may read it.')
  itemOid?: string | null;

  @Optional(() => [ID], 'At one of these sites.')
  siteIds?: string[] | null;

  @Optional(() => [AuditChange], 'Of one of these kinds.')
  changes?: AuditType[] | null;

  @Optional(() => String, 'By this username.')
  actorName?: string | null;

  @Optional(() => DateTime, 'At or after this moment.')
  from?: Date | null;

  @Optional(() => DateTime, 'At or before this moment.')
  until?: Date | null;
}

@ArgsType()
export class AuditArgs extends PageArgs {
  @Optional(() => AuditFilter, 'Which entries.')
  filter?: AuditFilter | null;

  @Optional(() => TimeOrderEnum, 'Oldest first, if left out.')
  orderBy?: TimeOrder | null;
}

@InputType('The entries that `Environment.auditEntries` lists.')
export class AuditEntriesDownloadInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Optional(() => AuditFilter, 'Which entries.')
  filter?: AuditFilter | null;

  @Optional(() => TimeOrderEnum, 'Oldest first, if left out.')
  orderBy?: TimeOrder | null;
}

@ObjectType('One change to how a study is set up, or a file that was made from it.')
export class StudyAuditEntry {
  @Field(() => DateTime, { guard: 'BUILD_ACCESS_SETTINGS', description: 'When it was made.' })
  at!: Date;

  @Field(() => AuditChange, { guard: 'BUILD_ACCESS_SETTINGS', description: 'What changed.' })
  change!: AuditType;

  @Field(() => String, {
    guard: 'BUILD_ACCESS_SETTINGS',
    nullable: true,
    description: 'The setting, the tag, or the action under which the design changed.',
  })
  field!: string | null;

  @Field(() => String, { guard: 'BUILD_ACCESS_SETTINGS', nullable: true, description: 'Before.' })
  oldValue!: string | null;

  @Field(() => String, { guard: 'BUILD_ACCESS_SETTINGS', nullable: true, description: 'After.' })
  newValue!: string | null;

  @Field(() => String, { guard: 'BUILD_ACCESS_SETTINGS', nullable: true, description: 'Why.' })
  reason!: string | null;

  @Field(() => Boolean, {
    guard: 'BUILD_ACCESS_SETTINGS',
    description:
      'The caller may not read all that an imported file holds, so `newValue` lacks its name and digest.',
  })
  withheld!: boolean;
}

export const StudyAuditEntryConnection = connectionOf(StudyAuditEntry, 'BUILD_ACCESS_SETTINGS');
