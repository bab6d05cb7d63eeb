import { ID, Int } from 'type-graphql';
import { API_TOKEN_STATUSES, type ApiTokenStatus } from '../../loaders/accounts/api-tokens.js';
import type { Action } from '../../permissions/actions.js';
import { DEFAULT_TOKEN_DAYS, MAX_TOKEN_DAYS } from '../../services/accounts/api-tokens.js';
import { ActionEnum } from '../access/access.js';
import { defineConnection, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { ReauthenticationInput } from './credentials.js';

const Status = defineEnum(
  'ApiTokenStatus',
  'The status of an API token. Only an ACTIVE token works.',
  API_TOKEN_STATUSES,
);

const guard = 'SIGNED_IN';

@ObjectType(
  "A credential for a program, with a subset of its owner's permissions. Its owner and Admins can see it.",
  {
    implements: Node,
  },
)
export class ApiToken {
  @Field(() => String, { guard, description: 'A name that says what the token is for.' })
  name!: string;

  @Field(() => [ActionEnum], {
    guard,
    description: 'The actions that the token may take, as long as its owner may take them too.',
  })
  actions!: Action[];

  @Field(() => Status, { guard, description: 'Whether the token is active, expired or revoked.' })
  status!: ApiTokenStatus;

  @Field(() => DateTime, { guard, description: 'When the token was created.' })
  createdAt!: Date;

  @Field(() => DateTime, { guard, description: 'When the token expires.' })
  expiresAt!: Date;

  @Field(() => DateTime, { guard, nullable: true, description: 'When the token was revoked.' })
  revokedAt!: Date | null;

  @Field(() => DateTime, {
    guard,
    nullable: true,
    description: 'When the token was last used, to within a minute.',
  })
  lastUsedAt!: Date | null;
}

export const ApiTokenConnection = defineConnection(ApiToken, guard);

@InputType("A token to create, with the caller's password or an ID token.")
export class ApiTokenCreateInput extends ReauthenticationInput {
  @Required(() => String, 'A name that says what the token is for.')
  name!: string;

  @Required(
    () => [ActionEnum],
    'The actions that the token may take. A write also needs the actions that read its record.',
  )
  actions!: Action[];

  @Optional(
    () => [ID],
    'The sites to restrict the token to, which excludes everything study-wide. If left out, it works wherever its owner has access.',
  )
  siteIds?: string[] | null;

  @Optional(
    () => Int,
    `The token's lifetime in days: ${DEFAULT_TOKEN_DAYS} if left out, and at most ${MAX_TOKEN_DAYS}.`,
  )
  days?: number | null;
}

@InputType("A token for a service account. The password or ID token is the caller's own.")
export class ServiceAccountTokenCreateInput extends ApiTokenCreateInput {
  @Required(() => ID, 'The service account.')
  userId!: string;
}

@InputType('A token to revoke.')
export class ApiTokenRevokeInput {
  @Required(() => ID, "The token's ID.")
  apiTokenId!: string;
}

@InputType('An account for a program.')
export class ServiceAccountCreateInput {
  @Required(() => String, "The account's username, which the audit trail shows as the author of its changes.")
  username!: string;

  @Optional(() => String, 'A display name, such as who runs the program or what it does.')
  fullName?: string | null;
}

@ObjectType('The result of a change to a token.')
export class ApiTokenPayload extends Payload {
  @Field(() => ApiToken, { guard, nullable: true, description: 'The token, without its secret.' })
  apiToken!: object | null;
}

@ObjectType('A new token.')
export class ApiTokenCreatePayload extends ApiTokenPayload {
  @Field(() => String, {
    guard,
    nullable: true,
    description: "The token's secret, which is shown only once. Send it as `Authorization: Bearer TOKEN`.",
  })
  token!: string | null;
}
