import { Arg, Args, Ctx, Resolver, Root } from 'type-graphql';
import type { AccessEntryRecord } from '../../loaders/accounts/administration.js';
import type { Page } from '../../loaders/core/paging.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { SiteRecord } from '../../loaders/studies/sites.js';
import {
  AccessChange,
  AccessHolder,
  AccessHoldersArgs,
  AccessPreviewPayload,
  AccessReportDownloadInput,
  TagChangePreviewInput,
} from '../../schema/access/access-review.js';
import { RoleUpdateInput } from '../../schema/access/roles.js';
import { AccessEntryConnection } from '../../schema/accounts/administration.js';
import { UserRoleRemoveInput, UserRoleSetInput } from '../../schema/accounts/users.js';
import { PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation, Query } from '../../schema/core/decorators.js';
import { JobPayload } from '../../schema/exchange/jobs.js';
import { Site } from '../../schema/studies/sites.js';
import { Environment } from '../../schema/studies/studies.js';
import { listActionHolders, type ActionHolder } from '../../services/access/holders.js';
import { ACCESS_REPORT } from '../../services/access/report.js';
import {
  previewRoleRemoval,
  previewRoleAssignment,
  previewRoleUpdate,
  type UserAccessChange,
} from '../../services/access/role-preview.js';
import { previewTagChange } from '../../services/access/tag-preview.js';
import { requestJob } from '../../services/jobs/request.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, toPayload, type RecordPayload } from '../core/payload.js';

const on = { environmentId: 'Environment' };

@Resolver(() => Environment)
export class AccessReviewResolver {
  @Query(() => [AccessHolder], {
    guard: 'USER_LIST',
    description:
      "The members and Admins who can currently take the action on a record, and why. Null for a record outside the caller's scope.",
  })
  accessHolders(
    @Args(() => AccessHoldersArgs) args: AccessHoldersArgs,
    @Ctx() context: Context,
  ): Promise<ActionHolder[] | null> {
    return listActionHolders(context, args);
  }

  @Query(() => AccessPreviewPayload, {
    guard: { action: 'USER_LIST', on, also: ['USER_SET_ROLE'] },
    description: 'Previews the access that `userRoleSet` would grant and remove, without changing anything.',
  })
  userRoleSetPreview(
    @Arg('input', () => UserRoleSetInput) input: UserRoleSetInput,
    @Ctx() context: Context,
  ): Promise<AccessPreviewPayload> {
    return toPayload('preview', previewRoleAssignment(context, input));
  }

  @Query(() => AccessPreviewPayload, {
    guard: { action: 'USER_LIST', on, also: ['USER_SET_ROLE'] },
    description: "Previews how `userRoleRemove` would change the user's access, without changing anything.",
  })
  userRoleRemovePreview(
    @Arg('input', () => UserRoleRemoveInput) input: UserRoleRemoveInput,
    @Ctx() context: Context,
  ): Promise<AccessPreviewPayload> {
    return toPayload('preview', previewRoleRemoval(context, input));
  }

  @Query(() => AccessPreviewPayload, {
    guard: { action: 'USER_LIST', on: { roleId: 'Role' }, also: ['BUILD_ACCESS_SETTINGS'] },
    description: 'Previews the access that `roleUpdate` would grant and remove, without changing anything.',
  })
  roleUpdatePreview(
    @Arg('input', () => RoleUpdateInput) input: RoleUpdateInput,
    @Ctx() context: Context,
  ): Promise<AccessPreviewPayload> {
    return toPayload('preview', previewRoleUpdate(context, input));
  }

  @Query(() => AccessPreviewPayload, {
    guard: { action: 'USER_LIST', on },
    description:
      'Previews who would gain or lose access if the live design were published with different tags on one form or item.',
  })
  tagChangePreview(
    @Arg('input', () => TagChangePreviewInput) input: TagChangePreviewInput,
    @Ctx() context: Context,
  ): Promise<AccessPreviewPayload> {
    return toPayload('preview', previewTagChange(context, input));
  }

  @Mutation(() => JobPayload, {
    guard: { action: 'USER_LIST', on },
    description:
      'Starts a job that creates a CSV file with a row for each member and site, and a column for each level and action.',
  })
  accessReportDownload(
    @Arg('input', () => AccessReportDownloadInput) input: AccessReportDownloadInput,
    @Ctx() context: Context,
  ): RecordPayload<'job'> {
    return reloadedPayload(context, 'job', requestJob(context, 'USER_LIST', ACCESS_REPORT, input));
  }

  @FieldResolver(() => AccessEntryConnection, {
    guard: 'USER_LIST',
    nullable: true,
    description:
      "The environment's invitations and role assignments, and changes to the study's roles, newest first.",
  })
  accessHistory(
    @Root() environment: EnvironmentRecord,
    @Args(() => PageArgs) page: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<AccessEntryRecord>> {
    return loaders.administration.accessHistory(environment, page);
  }
}

@Resolver(() => AccessChange)
export class AccessChangeResolver {
  @FieldResolver(() => Environment, {
    guard: 'SIGNED_IN',
    description: "The environment in which the user's access would change.",
  })
  environment(
    @Root() change: UserAccessChange,
    @Ctx() { loaders }: Context,
  ): Promise<EnvironmentRecord | null> {
    return loaders.environments.byId(change.environmentId);
  }

  @FieldResolver(() => Site, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: "The site at which the user's access would change. Null for the whole environment.",
  })
  async site(@Root() { siteId }: UserAccessChange, @Ctx() { loaders }: Context): Promise<SiteRecord | null> {
    return siteId === null ? null : loaders.sites.byId(siteId);
  }
}
