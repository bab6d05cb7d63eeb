import { ID, Int } from 'type-graphql';
import { API_TOKEN_STATUSES, type ApiTokenStatus } from '../../loaders/accounts/api-tokens.js';
import type { Action } from '../../permissions/actions.js';
import { DEFAULT_TOKEN_DAYS, MAX_TOKEN_DAYS } from '../../services/accounts/api-tokens.js';
import { ActionEnum } from '../access/access.js';
import { connectionOf, Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DateTime } from '../core/scalars.js';
import { ReauthenticationInput } from './credentials.js';

const Status = defineEnum('ApiTokenStatus', 'Only an ACTIVE token works.', API_TOKEN_STATUSES);

const guard = 'SIGNED_IN';

@ObjectType("A program's credential, which has a part of its owner's rights. Its owner and Admins see it.", {
  implements: Node,
})
export class ApiToken {
  @Field(() => String, { guard, description: 'What it is for.' })
  name!: string;

  @Field(() => [ActionEnum], { guard, description: 'What it may do, as far as its owner may at the time.' })
  actions!: Action[];

  @Field(() => Status, { guard, description: 'Whether it works.' })
  status!: ApiTokenStatus;

  @Field(() => DateTime, { guard, description: 'When it was made.' })
  createdAt!: Date;

  @Field(() => DateTime, { guard, description: 'When it ends by itself.' })
  expiresAt!: Date;

  @Field(() => DateTime, { guard, nullable: true, description: 'When it was revoked.' })
  revokedAt!: Date | null;

  @Field(() => DateTime, { guard, nullable: true, description: 'Its latest request, to within a minute.' })
  lastUsedAt!: Date | null;
}

export const ApiTokenConnection = connectionOf(ApiToken, guard);

@InputType('A token to make, and proof that the caller is at the keyboard.')
export class ApiTokenCreateInput extends ReauthenticationInput {
  @Required(() => String, 'What it is for.')
  name!: string;

  @Required(() => [ActionEnum], 'All that it may do. A write also needs the actions that read its record.')
  actions!: Action[];

  @Optional(() => [ID], 'With sites, it reaches nothing study-wide. If left out: wherever its owner reaches.')
  siteIds?: string[] | null;

  @Optional(() => Int, `How long it lasts: ${DEFAULT_TOKEN_DAYS} if left out, and at most ${MAX_TOKEN_DAYS}.`)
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
  @Required(() => String, 'The audit trail names it as the author of its changes.')
  username!: string;

  @Optional(() => String, 'Whose program it is, or what it does.')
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
    description: 'Send it as `Authorization: Bearer TOKEN`. It is shown this once.',
  })
  token!: string | null;
}
