import { ID } from 'type-graphql';
import { CODINGS, LEVELS, type Coding, type Level } from '../../entities/enums.js';
import { ROLE_READERS } from '../../loaders/access/roles.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

export const ROLE_DETAILS: Guard = { action: ROLE_READERS };
const guard = ROLE_DETAILS;

export const AccessLevel = defineEnum('AccessLevel', 'What a role may do with a form or an item.', LEVELS);
const CodingPermission = defineEnum('CodingPermission', 'What a role may do in medical coding.', CODINGS);

@ObjectType("A role's level on one permission tag.")
export class TagLevel {
  @Field(() => String, { guard: 'SIGNED_IN', description: "The tag's name." })
  tag!: string;

  @Field(() => AccessLevel, { guard: 'SIGNED_IN', description: 'The level.' })
  level!: Level;
}

@ObjectType('A role of one study, which serves both of its environments.', { implements: Node })
export class Role {
  @Field(() => String, { guard, description: 'Unique in the study.' })
  name!: string;

  @Field(() => String, { guard, description: 'The column of the matrix that it follows, such as site-crc.' })
  base!: string;

  @Field(() => Boolean, { guard, description: 'Whether it meets the condition C1.' })
  manageStudy!: boolean;

  @Field(() => CodingPermission, { guard, description: 'How far it meets the condition C2.' })
  coding!: Coding;
}

@InputType('A level on one permission tag.')
class TagLevelInput {
  @Required(() => String, "One of the study's tags.")
  tag!: string;

  @Required(() => AccessLevel, 'The level.')
  level!: Level;
}

@InputType('What a role sets for itself.')
class RoleSettingsInput {
  @Optional(() => AccessLevel, 'The level on untagged forms. Null follows the matrix.')
  defaultLevel?: Level | null;

  @Optional(() => [TagLevelInput], 'All its levels on tags. A tag that is not listed gives no access.')
  tagLevels?: TagLevelInput[] | null;

  @Optional(() => Boolean, 'Manage Study, for a base whose cells ask for it. A new role lacks it.')
  manageStudy?: boolean | null;

  @Optional(() => CodingPermission, 'For a base whose cells ask for it. A new role has NONE.')
  coding?: Coding | null;
}

@InputType('A custom role.')
export class RoleCreateInput extends RoleSettingsInput {
  @Required(() => ID, 'The study.')
  studyId!: string;

  @Required(() => String, 'Unique in the study, whatever the case.')
  name!: string;

  @Required(() => String, 'The column of the matrix that it follows, such as site-crc.')
  base!: string;
}

@InputType('A field that is left out keeps its value.')
export class RoleUpdateInput extends RoleSettingsInput {
  @Required(() => ID, 'The role.')
  roleId!: string;

  @Optional(() => String, 'A built-in role keeps its name.')
  name?: string | null;

  @Optional(
    () => String,
    'A built-in role keeps its base, and a role that someone holds stays a study or site role.',
  )
  base?: string | null;
}

@ObjectType('The result of a change to a role.')
export class RolePayload extends Payload {
  @Field(() => Role, { guard: 'SIGNED_IN', nullable: true, description: 'The role, after the change.' })
  role!: object | null;
}
