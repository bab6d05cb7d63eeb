import { Arg, Ctx, ID, Resolver, Root } from 'type-graphql';
import { UNTAGGED } from '../../domain/design/tags.js';
import { isBuiltInRole, type RoleRecord } from '../../loaders/access/roles.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { StudyRecord } from '../../loaders/studies/studies.js';
import { isStudyRole } from '../../permissions/matrix.js';
import { levelOn } from '../../permissions/principal.js';
import {
  AccessLevel,
  Role,
  ROLE_DETAILS_GUARD as guard,
  RoleCreateInput,
  RolePayload,
  RoleUpdateInput,
  TagLevel,
} from '../../schema/access/roles.js';
import { FieldResolver, Mutation } from '../../schema/core/decorators.js';
import { Study } from '../../schema/studies/studies.js';
import { defineRole, updateRole } from '../../services/roles/definitions.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => Role)
export class RoleResolver {
  @FieldResolver(() => ID, { guard, description: "The role's ID." })
  id(@Root() role: RoleRecord): string {
    return nodeId(role);
  }

  @FieldResolver(() => Boolean, {
    guard,
    description: 'Whether the role is one of the ten built-in roles that every study has.',
  })
  builtIn(@Root() role: RoleRecord): boolean {
    return isBuiltInRole(role);
  }

  @FieldResolver(() => Boolean, { guard, description: 'True for a study role, and false for a site role.' })
  reachesAllSites(@Root() role: RoleRecord): boolean {
    return isStudyRole(role.base);
  }

  @FieldResolver(() => AccessLevel, { guard, description: "The role's access level on untagged forms." })
  defaultLevel(@Root() role: RoleRecord, @Ctx() { runtime }: Context): TagLevel['level'] {
    return levelOn(runtime.matrix, role, UNTAGGED);
  }

  @FieldResolver(() => [TagLevel], {
    guard,
    description: "The role's access levels on permission tags. A tag that is not listed gives no access.",
  })
  tagLevels(@Root() role: RoleRecord): TagLevel[] {
    return [...role.tagLevels].map(([tag, level]) => ({ tag, level }));
  }

  @Mutation(() => RolePayload, {
    guard: { action: 'BUILD_ACCESS_SETTINGS', on: { studyId: 'Study' } },
    description: 'Creates a custom role. The caller needs the permission in the Production environment.',
  })
  roleCreate(
    @Arg('input', () => RoleCreateInput) input: RoleCreateInput,
    @Ctx() context: Context,
  ): RecordPayload<'role'> {
    return reloadedPayload(context, 'role', defineRole(context, input));
  }

  @Mutation(() => RolePayload, {
    guard: { action: 'BUILD_ACCESS_SETTINGS', on: { roleId: 'Role' } },
    description:
      'Updates a role for every user who holds it. The caller needs the permission in the Production environment.',
  })
  roleUpdate(
    @Arg('input', () => RoleUpdateInput) input: RoleUpdateInput,
    @Ctx() context: Context,
  ): RecordPayload<'role'> {
    return reloadedPayload(context, 'role', updateRole(context, input));
  }
}

@Resolver(() => Study)
export class StudyRolesResolver {
  @FieldResolver(() => [Role], {
    guard,
    nullable: true,
    description: "The study's roles: the built-in ones first, then the custom ones.",
  })
  roles(@Root() study: StudyRecord, @Ctx() { loaders }: Context): Promise<RoleRecord[]> {
    return loaders.roles.ofStudy(study);
  }
}
