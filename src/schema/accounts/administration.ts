import { ArgsType } from 'type-graphql';
import { ACTIVITY_TYPES, type ActivityType, type AuditType } from '../../entities/enums.js';
import type { Action } from '../../permissions/actions.js';
import { ActionEnum } from '../access/access.js';
import { defineConnection, PageArgs } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { AuditChange } from '../review/audit.js';

@ObjectType('The installation as a whole.')
export class Administration {}

const ActivityKind = defineEnum('ActivityKind', 'What the activity log records.', ACTIVITY_TYPES);
const ACTIVITY = 'ACTIVITY_LOG_DOWNLOAD';

@ObjectType('A sign-in, a sign-out, a password reset or a refused mutation.')
export class Activity {
  @Field(() => DateTime, { guard: ACTIVITY, description: 'When it happened.' })
  at!: Date;

  @Field(() => ActivityKind, { guard: ACTIVITY, description: 'What happened.' })
  kind!: ActivityType;

  @Field(() => String, {
    guard: ACTIVITY,
    nullable: true,
    description: "The account's username. Null when no account matched.",
  })
  username!: string | null;

  @Field(() => String, {
    guard: ACTIVITY,
    nullable: true,
    description: 'More about what happened, such as the mutation that was denied and why.',
  })
  detail!: string | null;
}

export const ActivityConnection = defineConnection(Activity, ACTIVITY);

@InputType('A period of the activity log.')
export class ActivityFilter {
  @Optional(() => DateTime, 'Only entries at or after this time.')
  from?: Date | null;

  @Optional(() => DateTime, 'Only entries at or before this time.')
  until?: Date | null;
}

@ArgsType()
export class ActivityArgs extends PageArgs {
  @Optional(() => ActivityFilter, 'The period to list entries for.')
  filter?: ActivityFilter | null;
}

// Two lists return these entries, and each list has its own guard.
const guard = 'SIGNED_IN';

@ObjectType('An entry of the audit trail about an account, a role or who holds it.')
export class AccessEntry {
  @Field(() => DateTime, { guard, description: 'When the change was made.' })
  at!: Date;

  @Field(() => AuditChange, { guard, description: 'What changed.' })
  change!: AuditType;

  @Field(() => String, {
    guard,
    description: 'The username of the account, or the current name of the role, that was changed.',
  })
  subject!: string;

  @Field(() => String, {
    guard,
    nullable: true,
    description: 'The setting that changed, or the site of a site role.',
  })
  field!: string | null;

  @Field(() => String, { guard, nullable: true, description: 'The value before the change.' })
  oldValue!: string | null;

  @Field(() => String, { guard, nullable: true, description: 'The value after the change.' })
  newValue!: string | null;
}

export const AccessEntryConnection = defineConnection(AccessEntry, guard);

@ObjectType('A query or a mutation of this API.')
export class Operation {
  @Field(() => String, {
    guard,
    description: "The operation's schema coordinate, such as Mutation.formSave.",
  })
  coordinate!: string;

  @Field(() => Boolean, { guard, description: 'Whether the operation works without signing in.' })
  public!: boolean;

  @Field(() => [ActionEnum], { guard, description: 'The actions that the operation needs, or may need.' })
  actions!: Action[];
}

@ObjectType('A description of this API for integrators. Seeing an operation here does not permit calling it.')
export class WebServices {
  @Field(() => [Operation], { guard: 'WEB_SERVICES_VIEW', description: 'Every query and mutation.' })
  operations!: Operation[];
}
