import { Arg, Ctx, ID, Resolver, Root } from 'type-graphql';
import { userRecord, type AccountRecord, type UserRecord } from '../../loaders/accounts/users.js';
import { mapVisible } from '../../loaders/core/batch.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { StudyRecord } from '../../loaders/studies/studies.js';
import type { Action } from '../../permissions/actions.js';
import { ANYWHERE, type Resource } from '../../permissions/resource.js';
import { ActionEnum } from '../../schema/access/access.js';
import {
  Account,
  AdminSetupInput,
  LoginInput,
  LoginPayload,
  LogoutInput,
  ProfileUpdateInput,
  User,
  Viewer,
} from '../../schema/accounts/accounts.js';
import { UserPayload } from '../../schema/accounts/users.js';
import { Payload } from '../../schema/core/common.js';
import { FieldResolver, Mutation, Query } from '../../schema/core/decorators.js';
import { Environment, Study } from '../../schema/studies/studies.js';
import { listActionsAllowedAnywhere } from '../../services/access/decisions.js';
import { setUpFirstAdmin } from '../../services/accounts/first-admin.js';
import { updateProfile } from '../../services/accounts/profile.js';
import { login, logout } from '../../services/accounts/sign-in.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, toPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => User)
export class UserResolver {
  @FieldResolver(() => ID, { guard: 'SIGNED_IN', description: "The account's ID." })
  id(@Root() user: UserRecord): string {
    return nodeId(user);
  }

  @FieldResolver(() => String, { guard: 'SIGNED_IN', nullable: true, description: "The user's full name." })
  fullName(@Root() user: UserRecord, @Ctx() { loaders }: Context): Promise<string | null> {
    return loaders.users.fullName(user);
  }

  @FieldResolver(() => Account, {
    guard: 'USER_LIST',
    nullable: true,
    description:
      "The account's details, or null if the caller may not list the user. The caller's own are at `Viewer.account`.",
  })
  account(@Root() { id }: UserRecord, @Ctx() { loaders }: Context): Promise<AccountRecord | null> {
    return loaders.users.account(id);
  }

  @Mutation(() => UserPayload, {
    guard: 'PROFILE_UPDATE',
    description: "Changes the caller's full name or e-mail address.",
  })
  profileUpdate(
    @Arg('input', () => ProfileUpdateInput) input: ProfileUpdateInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', updateProfile(context, input));
  }

  @Mutation(() => LoginPayload, {
    guard: 'PUBLIC',
    description:
      'Starts a session, which ends after an idle hour. Ten failures lock a username for 15 minutes.',
  })
  login(
    @Arg('input', () => LoginInput) input: LoginInput,
    @Ctx() { runtime }: Context,
  ): Promise<LoginPayload> {
    return toPayload('token', login(runtime, input));
  }

  @Mutation(() => Payload, { guard: 'LOGOUT', description: 'Ends the session, on every node.' })
  logout(
    @Arg('input', () => LogoutInput, { nullable: true }) input: LogoutInput | null | undefined,
    @Ctx() { runtime, ownSession }: Context,
  ): Promise<Payload> {
    return toPayload('done', logout(runtime, ownSession, input?.everywhere ?? false));
  }

  @Mutation(() => LoginPayload, {
    guard: 'PUBLIC',
    description: 'Creates the first Admin, once, and signs them in.',
  })
  adminSetup(
    @Arg('input', () => AdminSetupInput) input: AdminSetupInput,
    @Ctx() { runtime }: Context,
  ): Promise<LoginPayload> {
    return toPayload('token', setUpFirstAdmin(runtime, input));
  }
}

@Resolver(() => Viewer)
export class ViewerResolver {
  @Query(() => Viewer, { guard: 'SIGNED_IN', description: 'The caller. Start here.' })
  viewer(@Ctx() { principal }: Context): Viewer & { resource: Resource } {
    return { user: userRecord(principal.id, principal.name), resource: ANYWHERE };
  }

  @FieldResolver(() => Account, { guard: 'SIGNED_IN', description: "The details of the caller's account." })
  account(@Ctx() { loaders, principal }: Context): Promise<AccountRecord | null> {
    return loaders.users.account(principal.id);
  }

  @FieldResolver(() => [Study], {
    guard: 'LINK_MY_STUDIES',
    nullable: true,
    description:
      'The studies in which the caller holds LINK_MY_STUDIES, for a menu that switches between studies.',
  })
  async myStudies(@Ctx() { access, loaders }: Context): Promise<StudyRecord[]> {
    const environments = (await loaders.environments.all()).filter(({ resource }) =>
      access.can('LINK_MY_STUDIES', resource),
    );
    return mapVisible([...new Set(environments.map(({ studyId }) => studyId))], (id) =>
      loaders.studies.byId(id),
    );
  }

  @FieldResolver(() => String, {
    guard: 'LINK_SUPPORT',
    nullable: true,
    description: 'Where to get help, if the operator has set TRIALGATE_SUPPORT_URL.',
  })
  supportUrl(@Ctx() { runtime }: Context): string | undefined {
    return runtime.supportUrl;
  }

  @FieldResolver(() => [Environment], {
    guard: 'SIGNED_IN',
    description: 'The environments in which the caller holds a role. For an Admin: all of them.',
  })
  environments(@Ctx() { loaders }: Context): Promise<EnvironmentRecord[]> {
    return loaders.environments.all();
  }

  @FieldResolver(() => [ActionEnum], {
    guard: 'SIGNED_IN',
    description: 'The actions that the caller may take on at least one untagged record, in any study.',
  })
  allowedActions(@Ctx() { access, loaders }: Context): Promise<Action[]> {
    return listActionsAllowedAnywhere(access, loaders);
  }
}
