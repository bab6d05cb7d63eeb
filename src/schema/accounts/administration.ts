import { ArgsType } from 'type-graphql';
import { ACTIVITY_TYPES, type ActivityType, type AuditType } from '../../entities/enums.js';
import type { Action } from '../../permissions/actions.js';
import { ActionEnum } from '../access/access.js';
import { connectionOf, PageArgs } from '../core/common.js';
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

  @Field(() => String, { guard: ACTIVITY, nullable: true, description: 'Null when no account matched.' })
  username!: string | null;

  @Field(() => String, {
    guard: ACTIVITY,
    nullable: true,
    description: 'Such as the mutation that was refused, and why.',
  })
  detail!: string | null;
}

export const ActivityConnection = connectionOf(Activity, ACTIVITY);

@InputType('A period of the activity log.')
export class ActivityFilter {
  @Optional(() => DateTime, 'At or after this moment.')
  from?: Date | null;

  @Optional(() => DateTime, 'At or before this moment.')
  until?: Date | null;
}

@ArgsType()
export class ActivityArgs extends PageArgs {
  @Optional(() => ActivityFilter, 'Which entries.')
  filter?: ActivityFilter | null;
}

// Two lists give these entries, each under its own action.
const guard = 'SIGNED_IN';

@ObjectType('An entry of the audit trail about an account, a role or who holds it.')
export class AccessEntry {
  @Field(() => DateTime, { guard, description: 'When the change was made.' })
  at!: Date;

  @Field(() => AuditChange, { guard, description: 'What changed.' })
  change!: AuditType;

  @Field(() => String, { guard, description: "The username, or the role's present name." })
  subject!: string;

  @Field(() => String, { guard, nullable: true, description: 'The setting, or the site of a site role.' })
  field!: string | null;

  @Field(() => String, { guard, nullable: true, description: 'Before the change.' })
  oldValue!: string | null;

  @Field(() => String, { guard, nullable: true, description: 'After the change.' })
  newValue!: string | null;
}

export const AccessEntryConnection = connectionOf(AccessEntry, guard);

@ObjectType('A query or a mutation of this API.')
export class Operation {
  @Field(() => String, { guard, description: 'Such as Mutation.formSave.' })
  coordinate!: string;

  @Field(() => Boolean, { guard, description: 'Whether it works without a session.' })
  public!: boolean;

  @Field(() => [ActionEnum], { guard, description: 'The actions that it needs, or may need.' })
  actions!: Action[];
}

@ObjectType('What an integrator needs to know. Each call is still decided on its own caller.')
export class WebServices {
  @Field(() => [Operation], { guard: 'WEB_SERVICES_VIEW', description: 'Every query and mutation.' })
  operations!: Operation[];
}
