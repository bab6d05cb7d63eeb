import type { GraphQLResolveInfo } from 'graphql';
import { Arg, Args, Ctx, ID, Info, Resolver } from 'type-graphql';
import type { NodeRecord } from '../../loaders/loaders.js';
import { COLUMNS } from '../../permissions/matrix.js';
import { fieldsGuardedBy, guardedFields } from '../../permissions/shield/guard.js';
import { AccessDecision, AccessDecisionArgs, MatrixRow } from '../../schema/access/access.js';
import { Node } from '../../schema/core/common.js';
import { Query } from '../../schema/core/decorators.js';
import { explainDecision } from '../../services/access/decisions.js';
import type { Context } from '../core/context.js';

@Resolver()
export class AccessResolver {
  @Query(() => Node, {
    guard: 'SIGNED_IN',
    description:
      "Fetches any record by its ID. Null if the record does not exist or is outside the caller's scope.",
  })
  node(
    @Arg('id', () => ID, { description: "The record's ID." }) id: string,
    @Ctx() { loaders }: Context,
  ): Promise<NodeRecord | null> {
    return loaders.node(id);
  }

  @Query(() => [MatrixRow], {
    guard: 'SIGNED_IN',
    description: 'The active permission matrix, with the fields that each action guards.',
  })
  accessMatrix(@Ctx() { runtime }: Context, @Info() { schema }: GraphQLResolveInfo): MatrixRow[] {
    const fields = guardedFields(schema);
    return Object.values(runtime.matrix.rows).map((row) => ({
      ...row,
      cells: COLUMNS.flatMap((role) => (row.cells[role] ? [{ role, mark: row.cells[role].mark }] : [])),
      fields: fieldsGuardedBy(fields, row.action),
    }));
  }

  @Query(() => AccessDecision, {
    guard: { also: ['USER_LIST'] },
    description:
      'Whether the caller may take the action on a record, and why. Asking about another user needs USER_LIST. ' +
      "Null when the record or the user is outside the caller's scope.",
  })
  accessDecision(
    @Args(() => AccessDecisionArgs) args: AccessDecisionArgs,
    @Ctx() context: Context,
  ): Promise<AccessDecision | null> {
    return explainDecision(context, args);
  }
}
