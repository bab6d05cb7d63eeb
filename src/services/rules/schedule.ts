import sql, { raw } from 'sql-template-tag';
import { QUEUE_SCHEMA } from '../../database/queue.js';
import type { Queryable } from '../../database/statements.js';
import { nodeId } from '../../loaders/core/ids.js';
import { OPERATOR } from '../../permissions/principal.js';
import { lockRecord } from '../core/locks.js';
import type { Runtime } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { runRules } from './run.js';
import { ADVANCE_DUE_RULES } from './store.js';

export const RULES_TASK = 'rules';

export interface ScheduledRun {
  participantId: string;
  ruleIds: string[];
}

/**
 * Advances due rules to their next day, and queues a run for each participant, at a lower priority than users' jobs.
 * This is a single statement, so only one node queues each run.
 */
export async function queueDueRules(db: Queryable): Promise<void> {
  await db.query(sql`
    WITH due AS (${ADVANCE_DUE_RULES}), runs AS (
      SELECT json_build_object('participantId', p.id, 'ruleIds', json_agg(due.id)) AS payload
      FROM due JOIN environments v ON v.id = due.environment_id JOIN participants p ON p.environment_id = v.id
      WHERE v.status IN ('AVAILABLE', 'FROZEN') AND NOT p.removed GROUP BY p.id
    ) SELECT ${raw(QUEUE_SCHEMA)}.add_job(${RULES_TASK}, payload, max_attempts => 10, priority => 1) IS NULL FROM runs`);
}

/** Runs scheduled rules on one participant. A retry is safe, because a rule does not repeat an action. */
export async function runScheduled(
  runtime: Runtime,
  { participantId, ruleIds }: ScheduledRun,
): Promise<void> {
  await transact({ runtime, principal: OPERATOR }, async (tx) => {
    await lockRecord(tx, 'Participant', nodeId({ type: 'Participant', id: participantId }));
    await runRules(tx, { participantId, phase: 'Batch', isSelected: ({ id }) => ruleIds.includes(id) });
  });
}
