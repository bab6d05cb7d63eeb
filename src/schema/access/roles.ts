import { ID } from 'type-graphql';
import { CODINGS, LEVELS, type Coding, type Level } from '../../entities/enums.js';
import { ROLE_READ_ACTIONS } from '../../loaders/access/roles.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

export const ROLE_DETAILS_GUARD: Guard = { action: ROLE_READ_ACTIONS };
const guard = ROLE_DETAILS_GUARD;

export const AccessLevel = defineEnum('AccessLevel', 'What a role may do with a form or an item.', LEVELS);
const CodingPermission = defineEnum('CodingPermission', 'What a role may do in medical coding.', CODINGS);

@ObjectType("A role's level on one permission tag.")
export class TagLevel {
  @Field(() => String, { guard: 'SIGNED_IN', description: "The tag's name." })
  tag!: string;

  @Field(() => AccessLevel, { guard: 'SIGNED_IN', description: "The role's access level on the tag." })
  level!: Level;
}

@ObjectType("A role in one study. It can be assigned in both of the study's environments.", {
  implements: Node,
})
export class Role {
  @Field(() => String, { guard, description: "The role's name, which is unique in the study." })
  name!: string;

  @Field(() => String, {
    guard,
    description: 'The matrix column that the role is based on, such as site-crc.',
  })
  base!: string;

  @Field(() => Boolean, {
    guard,
    description: 'Whether the role has Manage Study (condition C1 in the matrix).',
  })
  manageStudy!: boolean;

  @Field(() => CodingPermission, {
    guard,
    description: "The role's medical coding permission (condition C2 in the matrix).",
  })
  coding!: Coding;
}

@InputType('A level on one permission tag.')
class TagLevelInput {
  @Required(() => String, "The name of one of the study's permission tags.")
  tag!: string;

  @Required(() => AccessLevel, "The role's access level on the tag.")
  level!: Level;
}

@InputType('The settings of a role.')
class RoleSettingsInput {
  @Optional(
    () => AccessLevel,
    "The access level on untagged forms. Null uses the matrix's default for the base role.",
  )
  defaultLevel?: Level | null;

  @Optional(
    () => [TagLevelInput],
    "The complete list of the role's levels on tags. A tag that is not listed gives no access.",
  )
  tagLevels?: TagLevelInput[] | null;

  @Optional(
    () => Boolean,
    'Whether the role has Manage Study. Only for a base role with C1 in its matrix column. False by default for a new role.',
  )
  manageStudy?: boolean | null;

  @Optional(
    () => CodingPermission,
    "The role's coding permission. Only for a base role with C2 in its matrix column. NONE by default for a new role.",
  )
  coding?: Coding | null;
}

@InputType('A custom role to create.')
export class RoleCreateInput extends RoleSettingsInput {
  @Required(() => ID, "The study's ID.")
  studyId!: string;

  @Required(() => String, "The role's name. It must be unique in the study, ignoring case.")
  name!: string;

  @Required(() => String, 'The matrix column that the role is based on, such as site-crc.')
  base!: string;
}

@InputType('Changes to a role. An omitted field keeps its value.')
export class RoleUpdateInput extends RoleSettingsInput {
  @Required(() => ID, "The role's ID.")
  roleId!: string;

  @Optional(() => String, 'The new name. A built-in role cannot be renamed.')
  name?: string | null;

  @Optional(
    () => String,
    "The new base role. A built-in role's base cannot change, and an assigned role cannot switch between study and site role.",
  )
  base?: string | null;
}

@ObjectType('The result of a change to a role.')
export class RolePayload extends Payload {
  @Field(() => Role, { guard: 'SIGNED_IN', nullable: true, description: 'The role, after the change.' })
  role!: object | null;
}
