import { Arg, Args, Ctx, Resolver, Root } from 'type-graphql';
import type { RoleRecord } from '../../loaders/access/roles.js';
import type { HeldRoleRecord, MemberRecord } from '../../loaders/accounts/members.js';
import type { UserRecord } from '../../loaders/accounts/users.js';
import type { Page } from '../../loaders/core/paging.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { SiteRecord } from '../../loaders/studies/sites.js';
import { Role } from '../../schema/access/roles.js';
import {
  HeldRole,
  MemberConnection,
  UserAdminSetInput,
  UserArgs,
  UserConnection,
  UserInput,
  UserInviteInput,
  UserPayload,
  UserRoleRemoveInput,
  UserRoleSetInput,
  UserUpdateInput,
} from '../../schema/accounts/users.js';
import { FieldResolver, Mutation, Query } from '../../schema/core/decorators.js';
import { Site } from '../../schema/studies/sites.js';
import { Environment } from '../../schema/studies/studies.js';
import { removeRole, setRole } from '../../services/roles/assignments.js';
import { inviteUser, resendInvitation } from '../../services/users/invitations.js';
import { resetMfa, setAdmin, unlinkUser, updateUser } from '../../services/users/update.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => Environment)
export class MembersResolver {
  @FieldResolver(() => MemberConnection, {
    guard: 'USER_LIST',
    nullable: true,
    description: 'The users with a role in this environment, ordered by username.',
  })
  members(
    @Root() environment: EnvironmentRecord,
    @Args(() => UserArgs) request: UserArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<MemberRecord>> {
    return loaders.members.page(environment, request);
  }

  @FieldResolver(() => MemberConnection, {
    guard: 'BUILD_ACCESS_SHARE',
    nullable: true,
    description: 'The members who have yet to accept their invitation.',
  })
  invitees(
    @Root() environment: EnvironmentRecord,
    @Args(() => UserArgs) request: UserArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<MemberRecord>> {
    return loaders.members.page(environment, request, 'INVITED');
  }
}

@Resolver(() => HeldRole)
export class HeldRoleResolver {
  @FieldResolver(() => Role, { guard: 'USER_LIST', description: 'The role that the user holds.' })
  role(@Root() { roleId }: HeldRoleRecord, @Ctx() { loaders }: Context): Promise<RoleRecord | null> {
    return loaders.roles.byId(roleId);
  }

  @FieldResolver(() => Site, {
    guard: 'USER_LIST',
    nullable: true,
    description: 'The site at which the role is held. Null for a study role.',
  })
  async site(@Root() { siteId }: HeldRoleRecord, @Ctx() { loaders }: Context): Promise<SiteRecord | null> {
    return siteId === null ? null : loaders.sites.byId(siteId);
  }
}

const onUser = { userId: 'User' };
const onLocation = { environmentId: 'Environment', siteIds: 'Site' };

@Resolver()
export class UsersResolver {
  @Query(() => UserConnection, {
    guard: 'USER_LIST',
    description:
      'The members of the environments that the caller manages, by username. For an Admin: every user.',
  })
  users(@Args(() => UserArgs) request: UserArgs, @Ctx() { loaders }: Context): Promise<Page<UserRecord>> {
    return loaders.users.page(request);
  }

  @Mutation(() => UserPayload, {
    guard: { action: 'USER_INVITE', on: onLocation, also: ['USER_SET_ROLE', 'USER_MANAGE_ADMINS'] },
    description:
      'Invites a user by e-mail and gives them a role. It creates an account if the address has none.',
  })
  userInvite(
    @Arg('input', () => UserInviteInput) input: UserInviteInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', inviteUser(context, input));
  }

  @Mutation(() => UserPayload, {
    guard: { action: 'USER_RESEND_INVITATION', on: onUser, also: ['USER_MANAGE_ADMINS'] },
    description: 'Mails a new invitation, and voids the earlier ones.',
  })
  userInvitationResend(
    @Arg('input', () => UserInput) input: UserInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', resendInvitation(context, input));
  }

  @Mutation(() => UserPayload, {
    guard: { action: 'USER_EDIT', on: onUser, also: ['USER_MANAGE_ADMINS'] },
    description:
      'Changes an account. The caller needs the action wherever the account has a role or an invitation.',
  })
  userUpdate(
    @Arg('input', () => UserUpdateInput) input: UserUpdateInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', updateUser(context, input));
  }

  @Mutation(() => UserPayload, {
    guard: { action: 'USER_MANAGE_ADMINS', on: onUser },
    description: 'Makes a user an Admin, or an Admin a plain user.',
  })
  userAdminSet(
    @Arg('input', () => UserAdminSetInput) input: UserAdminSetInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', setAdmin(context, input));
  }

  @Mutation(() => UserPayload, {
    guard: { action: 'MFA_RESET', on: onUser, also: ['USER_MANAGE_ADMINS'] },
    description: "Removes another user's authenticator and recovery codes, and ends their sessions.",
  })
  userMfaReset(
    @Arg('input', () => UserInput) input: UserInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', resetMfa(context, input));
  }

  @Mutation(() => UserPayload, {
    guard: { action: 'MFA_RESET', on: onUser, also: ['USER_MANAGE_ADMINS'] },
    description: "Unlinks another user's identity at the OpenID Connect provider, and ends their sessions.",
  })
  userOidcUnlink(
    @Arg('input', () => UserInput) input: UserInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', unlinkUser(context, input));
  }

  @Mutation(() => UserPayload, {
    guard: { action: 'USER_SET_ROLE', on: onLocation },
    description: 'Gives a role to a user whom the caller may list. For anyone else, use `userInvite`.',
  })
  userRoleSet(
    @Arg('input', () => UserRoleSetInput) input: UserRoleSetInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', setRole(context, input));
  }

  @Mutation(() => UserPayload, {
    guard: { action: 'USER_SET_ROLE', on: onLocation },
    description: 'Removes roles from a user. It takes effect on their next request, on every node.',
  })
  userRoleRemove(
    @Arg('input', () => UserRoleRemoveInput) input: UserRoleRemoveInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', removeRole(context, input));
  }
}
