import { ID, Int } from 'type-graphql';
import {
  ENVIRONMENT_KINDS,
  ENVIRONMENT_STATUSES,
  MODULES,
  type EnvironmentKind,
  type EnvironmentStatus,
  type Module,
} from '../../entities/enums.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const Kind = defineEnum('EnvironmentKind', 'The data of Test and Production never mix.', ENVIRONMENT_KINDS);
const EnvironmentStatusEnum = defineEnum(
  'EnvironmentStatus',
  'Data change only while Available. Queries go on while Frozen.',
  ENVIRONMENT_STATUSES,
);

const DETAILS: Guard = { action: ['STUDY_VIEW_DETAILS', 'BUILD_ACCESS_SETTINGS'] };

@ObjectType("A study's Test or Production environment, with its own sites, roles and participants.", {
  implements: Node,
})
export class Environment {
  @Field(() => Kind, { guard: 'SIGNED_IN', description: 'Test or Production.' })
  kind!: EnvironmentKind;

  @Field(() => EnvironmentStatusEnum, { guard: 'SIGNED_IN', description: 'What the environment permits.' })
  status!: EnvironmentStatus;

  @Field(() => String, { guard: 'SIGNED_IN', description: "The study's name." })
  studyName!: string;
}

const ModuleEnum = defineEnum('Module', 'A part of Trialgate that a study can switch on.', MODULES);

@ObjectType('A study. Its design and settings serve both of its environments.', { implements: Node })
export class Study {
  @Field(() => String, { guard: 'SIGNED_IN', description: "The study's name." })
  name!: string;

  @Field(() => [ModuleEnum], { guard: 'SIGNED_IN', description: 'The modules that are on.' })
  modules!: Module[];

  @Field(() => String, { guard: DETAILS, nullable: true, description: "The protocol's identifier." })
  protocol!: string | null;

  @Field(() => String, { guard: DETAILS, nullable: true, description: 'What the study is about.' })
  description!: string | null;

  @Field(() => String, {
    guard: DETAILS,
    nullable: true,
    description: 'Generates participant IDs. Null when staff type them.',
  })
  labelTemplate!: string | null;

  @Field(() => Int, {
    guard: DETAILS,
    nullable: true,
    description: 'The most participants, not counting removed ones, in each environment.',
  })
  enrolmentCap!: number | null;
}

@ObjectType('The result of a change to a study.')
export class StudyPayload extends Payload {
  @Field(() => Study, { guard: 'SIGNED_IN', nullable: true, description: 'The study, after the change.' })
  study!: object | null;
}

@ObjectType('The result of a change to an environment.')
export class EnvironmentPayload extends Payload {
  @Field(() => Environment, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The environment, after the change.',
  })
  environment!: object | null;
}

@InputType('A field that is left out keeps its value.')
export class StudySettingsUpdateInput {
  @Required(() => ID, 'The study.')
  studyId!: string;

  @Optional(() => String, "The study's name.")
  name?: string | null;

  @Optional(() => String, "The protocol's identifier.")
  protocol?: string | null;

  @Optional(() => String, 'What the study is about.')
  description?: string | null;

  @Optional(() => [ModuleEnum], 'All the modules that are to be on.')
  modules?: Module[] | null;

  @Optional(
    () => String,
    'Such as `${siteId}-${(siteParticipantCount+1)?string[000]}`. With null, staff type participant IDs.',
  )
  labelTemplate?: string | null;

  @Optional(() => Int, 'Null lifts the cap.')
  enrolmentCap?: number | null;
}

@InputType('A new status for an environment.')
export class EnvironmentStatusChangeInput {
  @Required(() => ID, 'The environment.')
  environmentId!: string;

  @Required(() => EnvironmentStatusEnum, 'Every change can be undone.')
  status!: EnvironmentStatus;

  @Optional(() => String, 'Why. It goes into the audit trail.')
  reason?: string | null;
}

@ObjectType("A study's name and statuses, and nothing more.")
export class StudyListing {
  @Field(() => String, { guard: 'STUDY_LIST_ALL', description: "The study's name." })
  name!: string;

  @Field(() => EnvironmentStatusEnum, {
    guard: 'STUDY_LIST_ALL',
    description: 'The status of its Test environment.',
  })
  testStatus!: EnvironmentStatus;

  @Field(() => EnvironmentStatusEnum, {
    guard: 'STUDY_LIST_ALL',
    description: 'The status of its Production environment.',
  })
  productionStatus!: EnvironmentStatus;
}

@InputType('A new study.')
export class StudyCreateInput {
  @Required(() => String, "The study's name.")
  name!: string;

  @Required(() => String, "The protocol's identifier.")
  protocol!: string;

  @Optional(() => String, 'What the study is about.')
  description?: string | null;

  @Optional(() => [ModuleEnum], 'The modules that are to be on.')
  modules?: Module[] | null;
}
