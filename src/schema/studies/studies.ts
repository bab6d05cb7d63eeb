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

const EnvironmentKindEnum = defineEnum(
  'EnvironmentKind',
  'Whether an environment is Test or Production. Their data are kept separate.',
  ENVIRONMENT_KINDS,
);
const EnvironmentStatusEnum = defineEnum(
  'EnvironmentStatus',
  "An environment's status. Data can be changed only while it is Available. Queries can also be worked on while it is Frozen.",
  ENVIRONMENT_STATUSES,
);

const STUDY_DETAILS_GUARD: Guard = { action: ['STUDY_VIEW_DETAILS', 'BUILD_ACCESS_SETTINGS'] };

@ObjectType("A study's Test or Production environment, with its own sites, roles and participants.", {
  implements: Node,
})
export class Environment {
  @Field(() => EnvironmentKindEnum, {
    guard: 'SIGNED_IN',
    description: 'Whether this is the Test or the Production environment.',
  })
  kind!: EnvironmentKind;

  @Field(() => EnvironmentStatusEnum, {
    guard: 'SIGNED_IN',
    description: "The environment's status, which determines what can be changed in it.",
  })
  status!: EnvironmentStatus;

  @Field(() => String, { guard: 'SIGNED_IN', description: "The study's name." })
  studyName!: string;
}

const ModuleEnum = defineEnum('Module', 'A part of Trialgate that a study can switch on.', MODULES);

@ObjectType('A study. Its working design and settings are shared by both of its environments.', {
  implements: Node,
})
export class Study {
  @Field(() => String, { guard: 'SIGNED_IN', description: "The study's name." })
  name!: string;

  @Field(() => [ModuleEnum], { guard: 'SIGNED_IN', description: 'The modules that are enabled.' })
  modules!: Module[];

  @Field(() => String, {
    guard: STUDY_DETAILS_GUARD,
    nullable: true,
    description: "The protocol's identifier.",
  })
  protocol!: string | null;

  @Field(() => String, {
    guard: STUDY_DETAILS_GUARD,
    nullable: true,
    description: 'What the study is about.',
  })
  description!: string | null;

  @Field(() => String, {
    guard: STUDY_DETAILS_GUARD,
    nullable: true,
    description: 'The template that generates participant IDs. Null if staff enter them by hand.',
  })
  labelTemplate!: string | null;

  @Field(() => Int, {
    guard: STUDY_DETAILS_GUARD,
    nullable: true,
    description: 'The maximum number of participants in each environment, not counting removed ones.',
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

@InputType("Changes to a study's settings. An omitted field keeps its value.")
export class StudySettingsUpdateInput {
  @Required(() => ID, 'The ID of the study.')
  studyId!: string;

  @Optional(() => String, "The study's name.")
  name?: string | null;

  @Optional(() => String, "The protocol's identifier.")
  protocol?: string | null;

  @Optional(() => String, 'What the study is about.')
  description?: string | null;

  @Optional(() => [ModuleEnum], 'The complete list of modules to enable.')
  modules?: Module[] | null;

  @Optional(
    () => String,
    'The template that generates participant IDs, such as `${siteId}-${(siteParticipantCount+1)?string[000]}`. With null, staff enter them by hand.',
  )
  labelTemplate?: string | null;

  @Optional(() => Int, 'The maximum number of participants in each environment. Null removes the limit.')
  enrolmentCap?: number | null;
}

@InputType('A new status for an environment.')
export class EnvironmentStatusChangeInput {
  @Required(() => ID, 'The ID of the environment.')
  environmentId!: string;

  @Required(() => EnvironmentStatusEnum, 'The new status. Every status change can be undone.')
  status!: EnvironmentStatus;

  @Optional(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason?: string | null;
}

@ObjectType("A study's name and statuses, as shown in the study directory.")
export class StudyListing {
  @Field(() => String, { guard: 'STUDY_LIST_ALL', description: "The study's name." })
  name!: string;

  @Field(() => EnvironmentStatusEnum, {
    guard: 'STUDY_LIST_ALL',
    description: "The status of the study's Test environment.",
  })
  testStatus!: EnvironmentStatus;

  @Field(() => EnvironmentStatusEnum, {
    guard: 'STUDY_LIST_ALL',
    description: "The status of the study's Production environment.",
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

  @Optional(() => [ModuleEnum], 'The complete list of modules to enable.')
  modules?: Module[] | null;
}
