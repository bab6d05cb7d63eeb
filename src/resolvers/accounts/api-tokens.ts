import { Arg, Args, Ctx, ID, Resolver, Root } from 'type-graphql';
import type { ApiTokenRecord } from '../../loaders/accounts/api-tokens.js';
import type { UserRecord } from '../../loaders/accounts/users.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { Page } from '../../loaders/core/paging.js';
import { User, Viewer } from '../../schema/accounts/accounts.js';
import {
  ApiToken,
  ApiTokenConnection,
  ApiTokenCreateInput,
  ApiTokenCreatePayload,
  ApiTokenPayload,
  ApiTokenRevokeInput,
  ServiceAccountCreateInput,
  ServiceAccountTokenCreateInput,
} from '../../schema/accounts/api-tokens.js';
import { UserArgs, UserConnection, UserPayload } from '../../schema/accounts/users.js';
import { PageArgs } from '../../schema/core/common.js';
import { FieldResolver, Mutation, Query } from '../../schema/core/decorators.js';
import { createOwnToken, revokeToken } from '../../services/accounts/own-tokens.js';
import { createServiceAccount, createServiceToken } from '../../services/users/service-accounts.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';
import { reloadedPayloadWithSecret } from './secret-payload.js';

@Resolver(() => ApiToken)
export class ApiTokenResolver {
  @FieldResolver(() => ID, {
    guard: 'SIGNED_IN',
    description: "The token's ID. It is not the secret, and cannot be used to authenticate.",
  })
  id(@Root() token: ApiTokenRecord): string {
    return nodeId(token);
  }

  @FieldResolver(() => [ID], {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The sites that the token is restricted to. Null if it works wherever its owner has access.',
  })
  siteIds(@Root() { siteIds }: ApiTokenRecord): string[] | undefined {
    return siteIds?.map((id) => nodeId({ type: 'Site', id }));
  }

  @Mutation(() => ApiTokenCreatePayload, {
    guard: { action: 'API_TOKEN_MANAGE', on: { siteIds: 'Site' } },
    description: 'Creates an API token that acts as the caller.',
  })
  apiTokenCreate(
    @Arg('input', () => ApiTokenCreateInput) input: ApiTokenCreateInput,
    @Ctx() context: Context,
  ): Promise<ApiTokenCreatePayload> {
    return reloadedPayloadWithSecret(
      context,
      'apiToken',
      'token',
      createOwnToken(context.runtime, context.ownSession, input),
    );
  }

  @Mutation(() => ApiTokenPayload, {
    guard: { action: ['API_TOKEN_MANAGE', 'SERVICE_ACCOUNT_MANAGE'], on: { apiTokenId: 'ApiToken' } },
    description:
      "Revokes a token on every node, and ends the jobs that it requested. An Admin can revoke anyone's token.",
  })
  apiTokenRevoke(
    @Arg('input', () => ApiTokenRevokeInput) input: ApiTokenRevokeInput,
    @Ctx() context: Context,
  ): RecordPayload<'apiToken'> {
    return reloadedPayload(context, 'apiToken', revokeToken(context, input));
  }
}

@Resolver(() => Viewer)
export class ViewerTokensResolver {
  @FieldResolver(() => ApiToken, {
    guard: 'SIGNED_IN',
    nullable: true,
    description: 'The API token that this request came with. Null in a session.',
  })
  async apiToken(@Ctx() { access: { tokenId }, loaders }: Context): Promise<ApiTokenRecord | null> {
    return tokenId === null ? null : loaders.apiTokens.byId(tokenId);
  }

  @FieldResolver(() => ApiTokenConnection, {
    guard: 'API_TOKEN_MANAGE',
    nullable: true,
    description: "The caller's tokens, newest first.",
  })
  apiTokens(
    @Args(() => PageArgs) page: PageArgs,
    @Ctx() { principal, loaders }: Context,
  ): Promise<Page<ApiTokenRecord>> {
    return loaders.apiTokens.page(principal.id, page);
  }
}

const guard = 'SERVICE_ACCOUNT_MANAGE';

@Resolver(() => User)
export class ServiceAccountResolver {
  @Query(() => UserConnection, { guard, description: 'The service accounts, by username.' })
  serviceAccounts(
    @Args(() => UserArgs) request: UserArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<UserRecord>> {
    return loaders.users.page({ ...request, service: true });
  }

  @FieldResolver(() => ApiTokenConnection, {
    guard,
    nullable: true,
    description: "The account's tokens, newest first.",
  })
  apiTokens(
    @Root() { id }: UserRecord,
    @Args(() => PageArgs) page: PageArgs,
    @Ctx() { loaders }: Context,
  ): Promise<Page<ApiTokenRecord>> {
    return loaders.apiTokens.page(id, page);
  }

  @Mutation(() => UserPayload, {
    guard,
    description: 'Creates an account that acts only through API tokens. Give it roles with `userRoleSet`.',
  })
  serviceAccountCreate(
    @Arg('input', () => ServiceAccountCreateInput) input: ServiceAccountCreateInput,
    @Ctx() context: Context,
  ): RecordPayload<'user'> {
    return reloadedPayload(context, 'user', createServiceAccount(context, input));
  }

  @Mutation(() => ApiTokenCreatePayload, {
    guard: { action: guard, on: { userId: 'User', siteIds: 'Site' } },
    description: 'Creates an API token that acts as a service account.',
  })
  serviceAccountTokenCreate(
    @Arg('input', () => ServiceAccountTokenCreateInput) input: ServiceAccountTokenCreateInput,
    @Ctx() context: Context,
  ): Promise<ApiTokenCreatePayload> {
    return reloadedPayloadWithSecret(
      context,
      'apiToken',
      'token',
      createServiceToken(context.runtime, context.ownSession, input),
    );
  }
}
