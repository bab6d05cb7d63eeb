import { ID, Int } from 'type-graphql';
import { CHANGE_KINDS } from '../../domain/design/diff.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Actor } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';

const Kind = defineEnum('DesignChangeKind', 'What happened to a part of the design.', CHANGE_KINDS);

export const PUBLISHING: Guard = { action: ['PUBLISH_TEST', 'PUBLISH_PRODUCTION'] };
const CHANGES: Guard = { action: ['PUBLISH_HISTORY_VIEW', 'PUBLISH_TEST', 'PUBLISH_PRODUCTION'] };

@ObjectType('One difference between two designs.')
class PublishedChange {
  @Field(() => Kind, { guard: CHANGES, description: 'Added, changed or removed.' })
  kind!: string;

  @Field(() => [String], {
    guard: CHANGES,
    description: 'The part, such as ["form", "VITALS", "version", "VITALS_V2"].',
  })
  path!: string[];

  @Field(() => String, { guard: CHANGES, nullable: true, description: 'What changed about it.' })
  property!: string | null;

  @Field(() => String, { guard: CHANGES, nullable: true, description: 'As JSON.' })
  before!: string | null;

  @Field(() => String, { guard: CHANGES, nullable: true, description: 'As JSON.' })
  after!: string | null;
}

@ObjectType('What publishing the working design would do here.')
export class PendingChanges {
  @Field(() => Int, {
    guard: PUBLISHING,
    description: "The working design's version; pass it back to publish exactly this.",
  })
  version!: number;

  @Field(() => [PublishedChange], { guard: PUBLISHING, description: 'How it differs from what is live.' })
  changes!: PublishedChange[];

  @Field(() => [String], {
    guard: PUBLISHING,
    description: 'Why the caller could not publish it. Empty if nothing stands in the way.',
  })
  obstacles!: string[];
}

@ObjectType('A design that went live. It never changes.')
export class Publication {
  @Field(() => Int, { guard: 'PUBLISH_HISTORY_VIEW', description: 'From 1, in this environment.' })
  number!: number;

  @Field(() => DateTime, { guard: 'PUBLISH_HISTORY_VIEW', description: 'When it was published.' })
  at!: Date;

  @Field(() => Actor, { guard: 'PUBLISH_HISTORY_VIEW', description: 'Who published it.' })
  publisher!: Actor;

  @Field(() => String, {
    guard: 'PUBLISH_HISTORY_VIEW',
    nullable: true,
    description: 'What they said of it.',
  })
  note!: string | null;

  @Field(() => [PublishedChange], {
    guard: 'PUBLISH_HISTORY_VIEW',
    description: 'How it differed from the one before.',
  })
  changes!: PublishedChange[];
}

@InputType('Where to publish the working design.')
export class StudyPublishInput {
  @Required(() => ID, 'Test or Production.')
  environmentId!: string;

  @Optional(
    () => Int,
    "The design's `version` that was reviewed. If it has changed since, nothing is published.",
  )
  expectedVersion?: number | null;

  @Optional(() => String, 'For the publish history.')
  note?: string | null;
}
