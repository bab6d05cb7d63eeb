import type { GraphQLError } from 'graphql';
import { ApiError } from '../errors.js';
import type { Context } from '../resolvers/core/context.js';
import { logActivity } from '../services/core/activity.js';
import { withoutValues, type Log } from './log.js';

/**
 * Adds an activity log entry for each mutation that failed with an `ApiError`, from a guard or from
 * a service.
 */
export async function logRefusals(
  log: Log,
  { runtime, session, caller }: Context,
  errors: readonly GraphQLError[],
): Promise<void> {
  if (!caller) return;
  for (const { path, nodes, originalError } of errors) {
    if (path?.length !== 1 || !(originalError instanceof ApiError)) continue;
    const field = nodes?.[0] && 'name' in nodes[0] ? nodes[0].name?.value : undefined;
    const by = caller.participantId === null ? [] : [`by participant ${caller.participantId}`];
    const userId = session?.user.id ?? null;
    const detail = [field, ...Object.values(originalError.extensions), ...by].join(' ');
    // Failing here would hide the results of the request's other mutations.
    await logActivity(runtime.db, userId, 'REFUSED', detail).catch((error: unknown) => {
      log.error({ error: withoutValues(error), userId, detail }, 'a refusal was not logged');
    });
  }
}
